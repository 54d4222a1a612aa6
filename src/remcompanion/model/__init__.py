"""Terms, statistics, likelihood and simulation."""
