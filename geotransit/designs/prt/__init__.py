"""Personal rapid transit: one-way guideways whose benefit most exceeds their cost."""
