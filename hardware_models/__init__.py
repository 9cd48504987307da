"""The physical world: signals, ADCs, clocks and links."""
