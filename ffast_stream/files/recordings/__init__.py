"""Readers for the files that people bring as input. Each reads blocks, never a whole file."""
