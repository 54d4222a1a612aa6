"""The protocols, simulation study and application of the paper."""
