"""Maximum likelihood, Bayesian regularisation and posterior summaries."""
