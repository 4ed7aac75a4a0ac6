"""What `load` warns of: all that may make the numbers of the loaded runs mislead."""
