"""Reading sources into one frame of runs, and choosing the runs that can be compared."""
