"""An event history and its actors, read from a file and checked."""
