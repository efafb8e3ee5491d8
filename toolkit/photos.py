"""Which files count as photographs."""

MAX_PHOTO_BYTES = 20_000_000

_SUFFIXES = {b"\xff\xd8\xff": "jpg", b"\x89PNG\r\n\x1a\n": "png"}


def photo_suffix(content: bytes) -> str | None:
    """By content, never by name. None for anything but JPEG and PNG."""
    return next((suffix for start, suffix in _SUFFIXES.items() if content.startswith(start)), None)
