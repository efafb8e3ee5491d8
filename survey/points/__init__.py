"""Lists of points as people exchange them, and what is recorded of a marker."""
