"""Who rides today: estimated from all travel, or counted."""
