"""Drawing frames. Nothing is measured here."""
