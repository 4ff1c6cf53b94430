"""The sections of a pipeline file that describe the city."""
