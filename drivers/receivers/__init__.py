"""Receivers: finding the speed and the make, setting them up, and keeping the line open."""

from drivers.receivers.line import ReceiverLine
from drivers.receivers.status import LineState, LineStatus, Purpose

__all__ = ["LineState", "LineStatus", "Purpose", "ReceiverLine"]
