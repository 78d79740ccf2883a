"""SCIP itself: its parameters, its files, its C interface, and settings as code."""
