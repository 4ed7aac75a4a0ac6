"""Making a stored run again: before new runs join it, and for `mscbench verify`."""
