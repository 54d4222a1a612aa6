"""A user's own fit, from events to estimates, checks, plots and an output folder."""
