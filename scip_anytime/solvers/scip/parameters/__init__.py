"""The parameters of SCIP: the catalogue, their domains and safety, presets, settings files and the portfolio."""
