"""The frame of runs, which has a row for each run: building it, reading it, and keeping a part of it."""
