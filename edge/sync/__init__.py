"""Sending sessions to the office, and fetching its jobs and notices."""
