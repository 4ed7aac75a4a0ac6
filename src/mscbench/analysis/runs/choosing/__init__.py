"""Choosing the runs that can be compared, and saying what was left out or differs."""
