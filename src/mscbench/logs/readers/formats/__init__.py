"""A reader for each format. It returns what a file says, and leaves to `meaning` what that means."""
