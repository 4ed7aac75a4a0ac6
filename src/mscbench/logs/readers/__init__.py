"""Reading whatever users have, with a file for each format."""
