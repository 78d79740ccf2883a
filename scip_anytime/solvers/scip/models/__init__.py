"""Reading, checking and mending model files, and models that are built in code."""
