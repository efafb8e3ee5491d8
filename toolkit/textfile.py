"""Text files as people save them: any usual Japanese encoding, any line ending."""

import codecs
import tomllib
from pathlib import Path
from typing import TypeVar

import msgspec

from toolkit.messages import HyokoError

MAX_TEXT_BYTES = 20_000_000

T = TypeVar("T")


def read_bytes(path: Path, limit_bytes: int = MAX_TEXT_BYTES) -> bytes:
    with path.open("rb") as file:
        content = file.read(limit_bytes + 1)
    if len(content) > limit_bytes:
        raise HyokoError("files.too_large", name=path.name, limit_mb=limit_bytes / 1e6)
    return content


def decode_text(content: bytes, name: str) -> str:
    """The text with LF line ends. `name` is the file's name, for errors."""
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if utf16 else ("utf-8-sig", "cp932"):
        try:
            return content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError:
            continue
    raise HyokoError("files.encoding", name=name)


def read_text(path: Path, limit_bytes: int = MAX_TEXT_BYTES) -> str:
    return decode_text(read_bytes(path, limit_bytes), path.name)


def parse_toml(content: str, model: type[T], name: str) -> T:
    try:
        return msgspec.convert(tomllib.loads(content), model, strict=False)
    except (tomllib.TOMLDecodeError, msgspec.ValidationError) as error:
        raise HyokoError("files.toml", name=name, problem=error) from None


def read_toml(path: Path, model: type[T]) -> T:
    return parse_toml(read_text(path, 1_000_000), model, path.name)
