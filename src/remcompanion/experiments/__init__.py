"""Simulations of any design: running them, storing them and scoring them. Nothing here knows the paper."""
