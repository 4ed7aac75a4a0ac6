"""Making sure that a run of a user's or a library's code ends."""
