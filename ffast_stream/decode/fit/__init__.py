"""The "offgrid" and "noisy" modes: tones are fitted by least squares, against measured noise."""
