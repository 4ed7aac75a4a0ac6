"""From sources to the frame of runs, and the part of it that can be compared."""
