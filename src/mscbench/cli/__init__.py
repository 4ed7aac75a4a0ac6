"""The command line's arguments and output. Each command imports what it needs only when it is called."""
