"""OpenStreetMap: its files, its servers, and osmnx's graphs."""
