"""The kinds of solver, side by side behind one protocol: SCIP, a program, and a Python function."""
