"""Front ends: their geometry, the paper's constructions and the theory that sizes them."""
