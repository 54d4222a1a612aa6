"""Experiments of a user's own, on the study runner."""
