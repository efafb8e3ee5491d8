"""Where corrections come from. The password is kept apart, so a source is safe to print and store."""

import ipaddress
import re
import unicodedata
from typing import Literal, NamedTuple
from urllib.parse import unquote, urlsplit

import msgspec

from toolkit.messages import HyokoError, printable

DEFAULT_PORT = 2101
MAX_FIELD_LENGTH = 200
_HOST_NAME = re.compile(r"([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?")


class Source(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An empty mountpoint asks for the sourcetable."""

    host: str
    mountpoint: str
    port: int = DEFAULT_PORT
    username: str = ""
    tls: bool = False
    ca_file: str = ""  # trusted instead of the system's authorities
    version: Literal[1, 2] = 2  # of the request; a reply in either version is understood
    gga_interval_s: float = 10.0  # 0 never sends the position

    def __post_init__(self) -> None:
        if not _is_host(self.host):
            raise HyokoError("ntrip.bad_address")
        if not 0 < self.port < 65536:
            raise HyokoError("ntrip.bad_port")
        if not is_one_line(self.mountpoint):
            raise HyokoError("ntrip.bad_mountpoint", limit=MAX_FIELD_LENGTH)
        if not is_one_line(self.username) or ":" in self.username:
            raise HyokoError("ntrip.bad_username", limit=MAX_FIELD_LENGTH)
        if self.ca_file and not self.tls:
            raise HyokoError("ntrip.ca_without_tls")
        if not (self.gga_interval_s == 0 or 0.1 <= self.gga_interval_s <= 600):
            raise HyokoError("ntrip.bad_gga_interval")

    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def address(self) -> str:
        return f"{'ntrips' if self.tls else 'ntrip'}://{self.authority()}/{self.mountpoint}"


class Address(NamedTuple):
    host: str
    port: int
    mountpoint: str
    tls: bool


def parse_address(words: str) -> Address:
    """Read [SCHEME://]HOST[:PORT][/MOUNTPOINT]. Errors never quote it: it might hold a password."""
    words = unicodedata.normalize("NFKC", words).strip()
    if "@" in words:
        raise HyokoError("ntrip.login_in_address")
    try:
        parts = urlsplit(words if "://" in words else f"ntrip://{words}", allow_fragments=False)
    except ValueError:
        raise HyokoError("ntrip.bad_address") from None
    if parts.scheme not in ("ntrip", "ntrips", "http", "https") or not words.isprintable() or parts.query:
        raise HyokoError("ntrip.bad_address")
    try:
        port = parts.port
    except ValueError:
        raise HyokoError("ntrip.bad_port") from None
    tls = parts.scheme.endswith("s")
    if port is None:
        port = 443 if tls else DEFAULT_PORT
    return Address(parts.hostname or "", port, unquote(parts.path.strip("/")), tls)


def is_one_line(words: str) -> bool:
    return len(words) <= MAX_FIELD_LENGTH and printable(words) == words and not {"\n", "\t"} & set(words)


def _is_host(host: str) -> bool:
    if not is_one_line(host) or not host.isascii() or " " in host:
        return False
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return bool(_HOST_NAME.fullmatch(host))
    return True
