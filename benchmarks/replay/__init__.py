"""Searches judged on stored real runs, on a simulated clock."""
