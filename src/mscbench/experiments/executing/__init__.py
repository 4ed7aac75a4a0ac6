"""One run, the process that makes it, and the order of the runs."""
