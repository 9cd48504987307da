"""Samples in, tones out. No I/O, and no knowledge of the true signal."""
