"""The suites of the CEC competitions, and the kernel that evaluates them."""
