"""Figures for a journal: of its width, legible at that size, and on real axes that users can restyle."""
