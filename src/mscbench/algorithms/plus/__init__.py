"""msc-plus: our own portfolio of searches. It is not the paper's algorithm."""
