"""What the adapters of all libraries share."""
