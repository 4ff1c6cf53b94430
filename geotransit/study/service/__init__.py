"""A network's week: its trips and spans, what a year of it takes, and who gains by it."""
