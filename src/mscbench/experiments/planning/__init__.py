"""From flags, a file or arguments to the runs that are still to do."""
