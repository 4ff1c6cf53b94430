"""Files for other programs: summaries, tables, matrices, GTFS and LinTim."""
