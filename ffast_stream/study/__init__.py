"""Monte Carlo runs, scored against the truth."""
