"""Where people are, and where they travel."""
