"""Showing tables. Names from users' files stay text in every format."""
