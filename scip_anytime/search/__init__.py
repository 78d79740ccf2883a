"""Which run to ask for next. It knows neither SCIP nor processes, so it can be tested on a simulated clock."""
