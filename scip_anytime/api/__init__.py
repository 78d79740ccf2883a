"""The public functions, one a file. They only wire the rooms below together."""
