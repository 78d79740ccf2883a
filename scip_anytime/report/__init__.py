"""Tables, figures and the HTML page: what a set of runs shows, and how sure that is."""
