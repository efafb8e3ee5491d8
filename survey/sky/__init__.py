"""Satellites, their orbits, and what a receiver sees of them."""
