"""Settling what the numbers in a file mean. The readers only parse."""
