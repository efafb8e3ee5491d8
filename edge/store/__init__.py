"""The device's store: one SQLite file, and a folder for each session."""

from edge.store.store import Confirmation, Store

__all__ = ["Confirmation", "Store"]
