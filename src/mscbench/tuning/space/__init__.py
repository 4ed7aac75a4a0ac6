"""What is tuned, on what, and by which measure."""
