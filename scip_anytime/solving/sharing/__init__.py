"""What the members share: the pool, the check of a solution, the time, and their processes."""
