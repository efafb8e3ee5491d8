"""Bytes to epochs and commands to bytes."""
