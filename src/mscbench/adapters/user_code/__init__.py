"""Loading a user's code, sending it to workers, supervising it, and noticing when it has changed."""
