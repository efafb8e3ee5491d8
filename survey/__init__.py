"""The manual and its geodesy as pure code."""
