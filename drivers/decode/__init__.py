"""Bytes from a receiver to epochs, with no I/O."""

from drivers.decode.stream import StreamDecoder

__all__ = ["StreamDecoder"]
