"""Other libraries' optimisers by name, with a file for each library. None is imported until it is named."""
