"""Network RTK by the single-point method of Art. 20: procedure, result, checks and check points."""
