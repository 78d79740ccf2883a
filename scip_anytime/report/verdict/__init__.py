"""Where the verdict is worded."""
