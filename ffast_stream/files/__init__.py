"""Scenarios, input recordings, captures, calibration files and tones files."""
