"""What the operating system and compiled libraries need handled with care."""
