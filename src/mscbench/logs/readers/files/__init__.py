"""Getting at a user's files: listing, unpacking, downloading and decoding them, and reading their paths."""
