"""SCIP as a target of tuning."""
