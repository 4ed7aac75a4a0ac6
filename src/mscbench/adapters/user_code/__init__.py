"""A user's code: loading it, taking a snapshot of it for the workers, and the source text that names it."""
