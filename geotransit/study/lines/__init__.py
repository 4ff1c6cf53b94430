"""Read the user's lines onto a study area, with their own times and service."""
