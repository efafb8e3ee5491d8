"""`hyoko plan`: the sky forecast for a place."""
