"""Wiring the rooms together: the public functions, and what they share."""
