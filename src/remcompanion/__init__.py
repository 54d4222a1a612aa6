"""Relational event models with Bayesian regularisation."""
