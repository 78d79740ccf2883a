"""The default method: screen challengers in short runs, stop losers early, and choose at the full limit."""
