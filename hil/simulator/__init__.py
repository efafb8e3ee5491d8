"""A simulated ZED-F9P under a made-up sky."""

from hil.simulator.physics.site import DEFAULT_SITE, Antenna, Site
from hil.simulator.receiver import DEFAULT_START_S, SimulatedReceiver
from hil.simulator.runner import Runner

__all__ = ["DEFAULT_SITE", "DEFAULT_START_S", "Antenna", "Runner", "SimulatedReceiver", "Site"]
