"""Arguments and display. Each command imports what it needs when it is called."""
