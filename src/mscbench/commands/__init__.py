"""The commands of `mscbench` as Python functions. `run` and `tune` live with their own packages."""
