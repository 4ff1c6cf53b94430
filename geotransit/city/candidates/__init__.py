"""What a design chooses from: times between stops, links, routes and corridors."""
