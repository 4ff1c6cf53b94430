"""Drawn lines: no search, only a score beside the other designs."""
