"""The parameters of each bus search, and the defaults of a city and of a network folder."""
