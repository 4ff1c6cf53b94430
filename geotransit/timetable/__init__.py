"""From lines to a day that can be run: periods, headways, departures and vehicle blocks."""
