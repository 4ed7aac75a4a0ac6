"""Where those processes live: on this machine, or on a Dask cluster."""
