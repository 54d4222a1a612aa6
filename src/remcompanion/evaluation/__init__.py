"""Selection criteria, their scores, and prediction."""
