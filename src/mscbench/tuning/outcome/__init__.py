"""What a tuning found, and the files that say so."""
