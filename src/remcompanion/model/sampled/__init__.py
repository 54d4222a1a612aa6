"""The sampled engine: the rows of the events and of some controls, with no array of all pairs."""
