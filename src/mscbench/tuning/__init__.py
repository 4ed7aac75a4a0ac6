"""Searching a solver's options with Optuna, and judging the result on fresh seeds."""
