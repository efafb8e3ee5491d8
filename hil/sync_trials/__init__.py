"""Trials of the sync on loopback, with the real client and server: cuts, kills, a crowd, and size."""
