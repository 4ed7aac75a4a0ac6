"""Users' functions, made to look like ours; and our problems, made to look like ioh's."""
