"""The short DFTs, compiled: several channels are transformed at once, one to a SIMD lane."""
