"""Seeing to it that a run of somebody else's code ends."""
