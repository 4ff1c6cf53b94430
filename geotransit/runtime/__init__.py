"""What a run shares with its user: notes, progress and the cache folder."""
