"""Photographs, made fit for a page."""

import io
from functools import lru_cache
from pathlib import Path

from PIL import Image, ImageOps

_LONGEST_PIXELS = 1400  # 200 dpi across the page
_MOST_PIXELS = 80_000_000


def printable_photo(path: Path) -> bytes | None:
    """A small upright JPEG. None if the file is missing, damaged or too large."""
    return _reduced(path, path.stat().st_mtime_ns) if path.is_file() else None


@lru_cache(maxsize=64)
def _reduced(path: Path, modified_ns: int) -> bytes | None:
    try:
        with Image.open(path, formats=("JPEG", "PNG")) as original:
            original.draft("RGB", (_LONGEST_PIXELS, _LONGEST_PIXELS))
            if original.width * original.height > _MOST_PIXELS:
                return None
            original.thumbnail((_LONGEST_PIXELS, _LONGEST_PIXELS))
            upright = ImageOps.exif_transpose(original).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    page, out = Image.new("RGB", upright.size, "white"), io.BytesIO()
    page.paste(upright, mask=upright)
    page.save(out, "JPEG", quality=85)
    return out.getvalue()
