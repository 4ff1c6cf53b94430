"""Paths over the streets: for buses between stops, for drawn lines and for guideways."""
