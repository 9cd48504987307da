"""The paper's decoder, for tones on the grid and no noise. Algorithm 1 is in peeling.py."""
