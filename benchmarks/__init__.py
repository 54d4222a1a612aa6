"""Our speed beside that of other packages. `python -m benchmarks --help` lists the jobs."""
