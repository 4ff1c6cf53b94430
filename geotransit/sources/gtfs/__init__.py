"""GTFS: from a feed's tables to the trips of a week, and the patterns of the study hours."""
