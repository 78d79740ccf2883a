"""Pyomo and PuLP. Each turns its model into SCIP's, and the result back. Nothing below this room knows them."""
