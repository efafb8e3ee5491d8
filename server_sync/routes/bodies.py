"""Request bodies, bounded before and after decompression."""

import asyncio
import zlib
from typing import NamedTuple

from fastapi import Request
from starlette.requests import ClientDisconnect

from server_sync import limits
from toolkit.messages import HyokoError

_GZIP = 16 + zlib.MAX_WBITS


class Body(NamedTuple):
    data: bytes
    whole: bool  # False when the link broke, and `data` is what came before that


async def read_body(request: Request, limit_bytes: int) -> Body:
    too_large = HyokoError("server.too_large", limit_mb=round(limit_bytes / 1e6, 1))
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise too_large
    encoding = request.headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise HyokoError("server.unsupported", header="Content-Encoding", wanted="gzip")
    received, whole = bytearray(), True
    stream = request.stream()
    try:
        while piece := await asyncio.wait_for(anext(stream, b""), limits.IDLE_BODY_S):
            received += piece
            if len(received) > limit_bytes:
                raise too_large
    except (ClientDisconnect, TimeoutError):
        whole = False
    data = _expanded(received, limit_bytes, whole) if encoding == "gzip" else bytes(received)
    if len(data) > limit_bytes:
        raise too_large
    return Body(data, whole)


def _expanded(packed: bytearray, limit_bytes: int, whole: bool) -> bytes:
    """At most one byte more than the limit. The start of a gzip stream yields the start of its data."""
    expander = zlib.decompressobj(_GZIP)
    try:
        data = expander.decompress(packed, limit_bytes + 1)
    except zlib.error:
        raise HyokoError("server.damaged_body") from None
    if whole and len(data) <= limit_bytes and (not expander.eof or expander.unused_data):
        raise HyokoError("server.damaged_body")
    return data
