"""The places where worker processes run: this machine, or a Dask cluster."""
