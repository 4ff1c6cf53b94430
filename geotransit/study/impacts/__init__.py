"""What a design changes: its costs and benefits, the range of its gain, and its streets."""
