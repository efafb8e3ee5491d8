"""A user's name as the name of a file."""

import hashlib
import re

MAX_STEM_BYTES = 120

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def safe_file_name(name: str, suffix: str = "") -> str:
    """One path component that is safe on Linux, Windows and a FAT stick. Japanese is kept.

    A name that had to change gains a short hash, so that `a/b` and `a:b` stay apart.
    """
    stem = re.sub(r"[^\w.()（）・-]", "_", name)
    stem = stem.encode()[:MAX_STEM_BYTES].decode(errors="ignore").strip(".-")
    if _DEVICE.match(stem):
        stem = f"_{stem}"
    if stem != name or not stem:
        stem = f"{stem or '_'}~{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"
    return stem + suffix
