"""The cache and the building blocks that all numba kernels share. Importing this file loads no numba."""
