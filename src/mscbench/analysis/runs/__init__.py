"""Reading sources into one frame of runs, and selecting the runs that can be compared."""
