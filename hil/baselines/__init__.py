"""The baseline engine on real stations: how often it fixes, how well, and how fast."""
