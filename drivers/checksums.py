"""The checksums of NMEA, RTCM3 and Unicore binary."""

import zlib
from functools import cache, reduce
from operator import xor

import numpy as np
from numpy.typing import NDArray

_CRC24Q_POLYNOMIAL = 0x1864CFB
_LONGEST_RTCM3_BYTES = 1029


def nmea_sentence(body: str) -> bytes:
    """The whole line for what goes between `$` and `*`."""
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def crc24q(data: bytes) -> int:
    """The CRC of at most one RTCM3 frame."""
    table, rows = _crc24q_table()
    return int(
        np.bitwise_xor.reduce(table.take(rows[len(rows) - len(data) :] + np.frombuffer(data, np.uint8)))
    )


def unicore_crc32(data: bytes) -> int:
    """CRC-32 without the usual inversion before and after."""
    return zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF


@cache
def _crc24q_table() -> tuple[NDArray[np.uint32], NDArray[np.intp]]:
    """A CRC is linear, so each byte's share depends only on its value and its distance from the end."""
    last = np.arange(256, dtype=np.uint32) << 16
    for _ in range(8):
        last = (last << 1) ^ (last >> 23) * np.uint32(_CRC24Q_POLYNOMIAL)
    table = np.empty((_LONGEST_RTCM3_BYTES, 256), dtype=np.uint32)
    table[-1] = last
    for row in range(_LONGEST_RTCM3_BYTES - 1, 0, -1):
        table[row - 1] = (table[row] << 8 & 0xFFFFFF) ^ last[table[row] >> 16]
    return table.ravel(), np.arange(_LONGEST_RTCM3_BYTES) * 256
