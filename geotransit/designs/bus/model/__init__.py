"""What every bus search shares: a line's rules and moves, coverage, loads and the objective."""
