"""The service under more than a day's work asks: a very long session, four fast receivers, RTK."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import msgspec

from edge.corrections.profiles import CorrectionProfile, save_profile
from hil.bench.figures import Figure, at_most, baseline, require_count
from hil.bench.loggers import POINT, service, sleep_until
from hil.bench.meters import childrens_peaks_mb, cpu_s
from hil.bench.setting import Setting
from hil.cable import Cable
from hil.caster import Caster
from hil.device import Device
from hil.simulator import Runner, SimulatedReceiver
from hil.simulator.world import RTK_MARK
from toolkit.messages import HyokoError, message

RECEIVERS = 4
FAST_HZ = 20

_LONG_SESSIONS = 10  # times the short one
_BATCH_S = 600


def long_session(setting: Setting) -> list[Figure]:
    """One simulated session. The process is measured from its start to a tenth of it, and to its end."""
    short_s, receiver = setting.sizes.short_session_s, SimulatedReceiver(RTK_MARK.konki)
    marks, sent = [], 0
    with service(setting) as ours:
        for end_s in (short_s, _LONG_SESSIONS * short_s):
            while sent < end_s:
                batch_s = min(_BATCH_S, end_s - sent)
                ours.send(receiver.advance(batch_s))
                sent += batch_s
            ours.await_epochs(sent - 1)
            marks.append((ours.device.resident_mb("VmHWM"), cpu_s(ours.pid)))
        ours.finish(sent)
    (short_mb, short_cpu_s), (long_mb, long_cpu_s) = marks
    short, hours = message("bench.hours", hours=short_s / 3600), sent / 3600
    return [
        Figure(
            message("bench.long_memory", hours=hours), long_mb, "MB", baseline(short, short_mb), at_most(1.1)
        ),
        Figure(
            message("bench.long_time", hours=hours),
            long_cpu_s,
            "s",
            baseline(short, short_cpu_s),
            at_most(11),
        ),
    ]


def four_receivers(setting: Setting) -> list[Figure]:
    """A receiver does not wait: what the port has not taken when the next epoch is due is lost."""
    bursts, folder = (
        setting.full_set.bursts(setting.sizes.window_s * FAST_HZ, FAST_HZ),
        setting.new_folder(),
    )

    def transmit(cable: Cable) -> None:
        started_s = time.monotonic()
        for number, burst in enumerate(bursts):
            sleep_until(started_s + number / FAST_HZ)
            cable.write(burst, 1 / FAST_HZ)
        cable.drain()

    with ExitStack() as stack:
        cables = [stack.enter_context(Cable(folder / f"port{number}")) for number in range(RECEIVERS)]
        device = stack.enter_context(Device(folder, "--passive", *(f"--port={c.path}" for c in cables)))
        for number, cable in enumerate(cables):
            cable.wait_for_reader()
            device.begin(f"{POINT}-{number}", receiver=cable.path)
        before_s = cpu_s(device.pid)
        with ThreadPoolExecutor(RECEIVERS) as pool:
            list(pool.map(transmit, cables))
        percent = (cpu_s(device.pid) - before_s) * 100 * FAST_HZ / len(bursts)
        judged = sum(device.end(receiver=cable.path).observation.raw_epochs for cable in cables)
    epochs = RECEIVERS * len(bursts)
    return [
        Figure(message("bench.four_dropped", epochs=epochs), epochs - judged, "", must=at_most(0)),
        Figure(message("bench.four_core"), percent, "%"),
    ]


def rtk_point(setting: Setting) -> list[Figure]:
    """An RTK point loads the most: the caster's client, the geoid and the plane projection."""
    folder, receiver = setting.new_folder(), SimulatedReceiver(RTK_MARK.ganki, state="factory")
    with (
        Caster(vrs=True, interval_s=0.2) as caster,
        Runner(receiver, folder / "port", speed=20) as sky,
        Device(folder, "--port", sky.path) as device,
        childrens_peaks_mb(device.pid) as children_mb,
    ):
        save_profile(device.folder, CorrectionProfile("bench", caster.source(), "ganki"), "")
        done = device.command(
            "rtk", "--point", POINT, "--antenna-height", RTK_MARK.antenna_height_m, "--json"
        )
        if done.returncode:
            raise HyokoError("bench.program_failed", program="hyoko rtk", problem=done.stderr[-500:])
        require_count(message("bench.rtk_sets"), len(msgspec.json.decode(done.stdout)["sets"]), 2)
        peak_mb = device.resident_mb("VmHWM")
    return [
        Figure(message("bench.rtk_memory"), peak_mb, "MB", must=at_most(70), aim=at_most(50)),
        Figure(message("bench.rtk_child"), max(children_mb, default=0), "MB"),
    ]
