"""The one process that owns the ports. See docs/architecture.md for its threads."""
