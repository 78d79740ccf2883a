"""MAX-MIN Ant System for the symmetric TSP, with parameters that vary during a run."""
