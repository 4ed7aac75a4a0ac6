"""Adapters for problems: users' functions as our problems, and our problems as ioh's."""
