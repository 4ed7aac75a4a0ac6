"""Turning flags, an experiment file or Python arguments into the runs that are still to do."""
