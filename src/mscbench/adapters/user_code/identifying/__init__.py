"""Identifying a user's code by its source text and the values that it reads, so that an edit is noticed."""
