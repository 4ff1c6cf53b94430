"""Bus networks: which lines to run, and how often."""
