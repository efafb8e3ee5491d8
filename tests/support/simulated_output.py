"""The simulator's output as pyubx2 reads it, which shares no code with the simulator's encoders."""

import io

from pyubx2 import ERR_RAISE, UBXReader


def parsed(data, identity=None):
    """Every message, or those of one kind. Any byte outside a valid message is a failure."""
    pairs = list(UBXReader(io.BytesIO(data), quitonerror=ERR_RAISE))
    assert b"".join(raw for raw, _ in pairs) == data
    return [message for _, message in pairs if identity in (None, message.identity)]


def only(receiver, *outputs):
    """Switch off all other messages, since pyubx2 is slow. Names are as `UBX_NAV_PVT`."""
    ram, port = receiver.settings.ram, receiver.settings.port
    ram.update({name: 0 for name in ram if name.startswith("MSGOUT_")})
    ram.update({f"MSGOUT_{output}_{port}": 1 for output in outputs})
    return receiver


def rows(message, count, *fields):
    """The repeated group of a message, as tuples of these fields."""
    return [tuple(getattr(message, f"{field}_{n:02}") for field in fields) for n in range(1, count + 1)]
