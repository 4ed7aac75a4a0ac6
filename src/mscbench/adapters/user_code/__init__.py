"""Loading a user's code, sending it to workers, and noticing when it has changed."""
