"""Writing for other tools, with a file for each."""
