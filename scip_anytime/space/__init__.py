"""What may vary: parameters, conditions, configurations, and their file formats."""
