"""Drawing the measures' frames as figures. Nothing is measured here."""
