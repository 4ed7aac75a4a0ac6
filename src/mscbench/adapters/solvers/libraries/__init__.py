"""Other libraries' optimisers, by name. No library is imported until one of its optimisers is named."""
