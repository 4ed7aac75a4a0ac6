"""Tests of whether differences are significant.

scipy is imported inside the functions, since the other tables do not need it.
"""
