"""Reading what a user's code and values consist of. All three jobs of `user_code` build on this."""
