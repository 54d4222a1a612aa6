"""The fast engine: kernels that replay one directed history, and build no rows."""
