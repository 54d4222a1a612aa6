"""A user's own fit, from a table of events to estimates, plots and an output folder."""
