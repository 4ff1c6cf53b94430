"""What optimisers share: effort, chance, cooling, chains and workers."""
