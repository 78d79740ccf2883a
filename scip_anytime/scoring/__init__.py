"""Profiles and what they are worth: normalisation, objectives, wrong answers and rank statistics."""
