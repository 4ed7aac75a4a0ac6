"""Engineering designs with constraints and whole numbers."""
