"""One output folder: its typed record, its store, its phases, and the files made from it."""
