"""Pooling the logs of several sources: which are of one algorithm, of one problem, or the same run."""
