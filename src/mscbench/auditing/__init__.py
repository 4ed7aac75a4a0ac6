"""Whether a solver's good score is a trick of the benchmark."""
