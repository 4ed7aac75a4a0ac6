"""The audit, which checks whether a solver's good score comes from a quirk of the benchmark."""
