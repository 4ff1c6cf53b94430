"""The design kinds. None imports another."""
