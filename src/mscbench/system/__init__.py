"""Helpers for the parts of the operating system and of compiled libraries that need care."""
