"""The software version, printed on every result."""

VERSION = "0.1.0"
