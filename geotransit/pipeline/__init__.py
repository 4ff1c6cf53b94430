"""Pipeline files, the stages in order, and their cache."""
