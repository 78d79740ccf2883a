"""All that knows SCIP: its parameters, its file formats, and how to record a run of it."""
