"""What can be tuned, behind one protocol: SCIP, a program, and a Python function."""
