"""The simulation study: what to fit, fitting it, storing it, and scoring it."""
