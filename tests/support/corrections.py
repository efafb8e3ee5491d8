"""A correction feed with quick timers, and what it delivered."""

from contextlib import contextmanager

import msgspec

from drivers.ntrip.client import Timing
from edge.corrections.feed import CorrectionFeed
from edge.corrections.profiles import CorrectionProfile, save_profile

QUICK = Timing(first_retry_s=0.02, longest_retry_s=0.16, stall_s=60, silence_s=60, tick_s=0.01)


def save_source(folder, source, password="", **changes):
    profile = CorrectionProfile("test", msgspec.structs.replace(source, **changes), "ganki")
    save_profile(folder, profile, password)


@contextmanager
def feeding(folder, source, password="", timing=QUICK, **changes):
    save_source(folder, source, password, **changes)
    received = bytearray()
    feed = CorrectionFeed(folder, received.extend, timing=timing)
    try:
        yield feed, received
    finally:
        feed.close()
