"""What all formats share: containers, limits, text, tables and layers."""
