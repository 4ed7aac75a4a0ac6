"""What all numba kernels share. Importing this package itself costs nothing."""
