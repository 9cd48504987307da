"""The `ffast-stream` command."""
