"""What a bus design may spend, what it owes to today's riders, and which lines must stay."""
