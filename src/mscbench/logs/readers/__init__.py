"""Reading the results that users have, with a module for each format."""
