"""One module for each job, with `run(scale)`. The peers are imported only in the processes that time them."""
