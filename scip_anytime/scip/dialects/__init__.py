"""LP and MPS files as other tools write them, mended where SCIP would refuse them or solve another problem."""
