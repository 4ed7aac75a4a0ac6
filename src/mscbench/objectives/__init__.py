"""What a solver is given to minimise: the function, its box and its budget."""
