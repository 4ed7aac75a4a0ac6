"""Resetting a worker's copy of the user's code, so that no state passes from one run to the next."""
