"""One metro line through an existing network, for the least total travel time."""
