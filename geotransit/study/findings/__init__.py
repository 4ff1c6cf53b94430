"""What a board asks of a network: who is near it, what they reach, and where it falls short."""
