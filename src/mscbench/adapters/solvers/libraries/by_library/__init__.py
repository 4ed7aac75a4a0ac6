"""An adapter `of_NAME` for each library, which lists its optimisers and runs one from one start."""
