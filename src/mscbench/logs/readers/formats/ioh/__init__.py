"""IOH logs: a .json index for each function, and a .dat file of traces for each dimension."""
