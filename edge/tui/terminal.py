"""What the terminal can show, and what a key means whatever the input method made of it."""

import os
import re
import select
import sys
import termios
import tty
import unicodedata

from textual import events

_REPLY_WAIT_S = 0.25
# In kana mode a vowel key, or n, arrives as a syllable.
_KANA_KEYS = str.maketrans("あいうえおんアイウエオン・", "aiueonaiueon?")
# Characters of East Asian ambiguous width in Hyoko's own sentences, cell for cell.
NARROW_STAND_INS = str.maketrans("°′″Δ±×–—“”‘’", "d'\"d~x--\"\"''")


def key_name(event: events.Key) -> str:
    if not (event.is_printable and event.character):
        return event.key
    return unicodedata.normalize("NFKC", event.character).translate(_KANA_KEYS).lower().replace(" ", "space")


def has_colour() -> bool:
    return not os.environ.get("TERM", "").startswith(("vt", "dumb"))


def shows_blocks() -> bool:
    """Whether a block character takes one cell. Japanese terminals are often set to give it two."""
    basic = not has_colour() or os.environ.get("TERM") == "linux"
    if basic or (sys.stdout.encoding or "").lower().replace("-", "") != "utf8":
        return False
    return not (sys.stdin.isatty() and sys.stdout.isatty()) or _column_after("▀") in (2, None)


def _column_after(character: str) -> int | None:
    """Where the terminal says that its cursor is. None if it does not say."""
    keyboard, reply = sys.stdin.fileno(), b""
    usual = termios.tcgetattr(keyboard)
    try:
        tty.setcbreak(keyboard, termios.TCSANOW)
        os.write(sys.stdout.fileno(), f"\r{character}\x1b[6n\r\x1b[K".encode())
        while not (found := re.search(rb"\x1b\[\d+;(\d+)R", reply)):
            ready = select.select([keyboard], [], [], _REPLY_WAIT_S)[0]
            if not ready or not (byte := os.read(keyboard, 1)):
                return None
            reply += byte
        return int(found[1])
    finally:
        termios.tcsetattr(keyboard, termios.TCSANOW, usual)
