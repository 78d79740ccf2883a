"""One solve, with its scouts, and what is recorded of it."""
