"""The stops that a user names, and those that may be terminals or stations."""
