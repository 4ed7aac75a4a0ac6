"""One HTML page and its figures."""
