"""What the service costs while it records: CPU, memory, and wear on the card."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import fmean

from edge.service.receiver import CHECKPOINT_S
from hil.bench.figures import Figure, Goal, at_least, at_most, baseline, peer
from hil.bench.loggers import Sender, Service, at_one_hertz, peer_logger, service
from hil.bench.meters import cpu_s, disk_written_bytes, written_bytes
from hil.bench.setting import Setting
from hil.device import wait_until
from hil.simulator import SimulatedReceiver
from hil.simulator.world import RTK_MARK
from toolkit.messages import Message, message

WARM_UP_EPOCHS = 4  # their cost belongs to the start of a session, which happens once in five hours


def flat_out(setting: Setting) -> list[Figure]:
    """Each logger takes the epochs as fast as it can."""
    count = setting.sizes.flat_out_epochs
    bursts = setting.full_set.bursts(WARM_UP_EPOCHS + count)
    warm_up, data = b"".join(bursts[:WARM_UP_EPOCHS]), b"".join(bursts[WARM_UP_EPOCHS:])
    with service(setting) as ours:
        ours.send(warm_up)
        ours.await_epochs(WARM_UP_EPOCHS - 1)
        before_s = cpu_s(ours.pid)
        ours.send(data)
        ours.await_epochs(len(bursts) - 1)
        ours_ms = (cpu_s(ours.pid) - before_s) * 1000 / count
        ours.finish(len(bursts))

    def peer_ms(name: str) -> float:
        with peer_logger(setting, name) as logger:
            logger.send(warm_up)
            logger.await_log()
            before_s = cpu_s(logger.pid)
            logger.send(data)
            logger.await_log()
            return (cpu_s(logger.pid) - before_s) * 1000 / count

    return _per_epoch(message("bench.flat_out"), ours_ms, peer_ms("gnssstreamer"), peer_ms("str2str"))


def real_time(setting: Setting) -> list[Figure]:
    """Four loggers side by side at 1 Hz. One service gets bursts as over USB, one a UART's trickle."""
    bursts = setting.full_set.bursts(WARM_UP_EPOCHS + setting.sizes.window_s)
    with (
        service(setting) as usb,
        service(setting) as uart,
        peer_logger(setting, "gnssstreamer") as streamer,
        peer_logger(setting, "str2str") as copier,
    ):
        meters = [partial(cpu_s, logger.pid) for logger in (usb, uart, streamer, copier)]
        senders = usb.send, streamer.send, uart.trickle, copier.send
        costs_s = _costs_per_second(meters, bursts, senders, [usb, uart])
        peak_mb = max(each.device.resident_mb("VmHWM") for each in (usb, uart))
        for each in (usb, uart):
            each.finish(len(bursts))
        for other in (streamer, copier):
            other.await_log()
    usb_ms, uart_ms, streamer_ms, copier_ms = (cost_s * 1000 for cost_s in costs_s)
    return [
        *_per_epoch(message("bench.one_hertz"), usb_ms, streamer_ms, copier_ms),
        Figure(message("bench.core_usb"), usb_ms / 10, "%", must=at_most(1), aim=at_most(0.3)),
        Figure(message("bench.core_uart"), uart_ms / 10, "%", must=at_most(1), aim=at_most(0.3)),
        Figure(message("bench.memory"), peak_mb, "MB", must=at_most(70), aim=at_most(50)),
    ]


def card(setting: Setting) -> list[Figure]:
    """One service at a time, since a block device counts everybody's writes together."""
    count = WARM_UP_EPOCHS + setting.sizes.card_window_s
    receiver = SimulatedReceiver(RTK_MARK.konki)
    must, aim = at_most(3), at_most(1.5)
    own_set = [receiver.advance(1) for _ in range(count)]
    return [
        *_card_wear(setting, setting.full_set.bursts(count), message("bench.full_set"), must, aim),
        *_card_wear(setting, own_set, message("bench.own_set"), must, aim),
        *_card_wear(setting, setting.rawx_only.bursts(count), message("bench.rawx_only")),
    ]


def _per_epoch(work: Message, ours_ms: float, streamer_ms: float, copier_ms: float) -> list[Figure]:
    return [
        Figure(work, ours_ms, "ms", peer("gnssstreamer", streamer_ms), must=at_least(4), aim=at_least(10)),
        Figure(work, ours_ms, "ms", peer("str2str", copier_ms)),
    ]


def _card_wear(setting: Setting, bursts: list[bytes], stream: Message, *goals: Goal) -> list[Figure]:
    """The goals are for the service's own writes. What the device gets besides is the file system's."""
    with service(setting) as ours:
        folder = ours.device.store.folder(ours.session_id)
        meters = [partial(written_bytes, ours.pid), partial(disk_written_bytes, folder)]
        rates = _costs_per_second(meters, bursts, [ours.send], [ours])
        ours.finish(len(bursts))
        packed = wait_until(lambda: next(folder.glob("raw-*.gz"), None), what=str(folder))
    raw_rate = fmean(map(len, bursts[WARM_UP_EPOCHS:]))
    packed_rate = packed.stat().st_size / len(bursts)  # a finished log is written once more, compressed
    raw = baseline(message("bench.raw_stream"), raw_rate / 1000)
    process, device = ((rate + packed_rate) / 1000 for rate in rates)
    figures = [
        Figure(message("bench.card_process", stream=stream), process, "kB/s", raw, *goals),
        Figure(message("bench.card_device", stream=stream), device, "kB/s", raw),
    ]
    return [figure for figure, rate in zip(figures, rates, strict=True) if rate]  # tmpfs counts no writes


def _costs_per_second(
    meters: Sequence[Callable[[], float]], bursts: list[bytes], senders: Sequence[Sender], ours: list[Service]
) -> list[float]:
    """How fast each meter rises at 1 Hz. A checkpoint is too rare for the window, so its share is added."""

    def checkpoint() -> list[float]:
        for each in ours:
            each.device.call("service.checkpoint")
        return [meter() for meter in meters]

    at_one_hertz(bursts[:WARM_UP_EPOCHS], *senders)
    at_start = checkpoint()
    at_one_hertz(bursts[WARM_UP_EPOCHS:], *senders)
    at_end = [meter() for meter in meters]
    return [
        (end - start) / (len(bursts) - WARM_UP_EPOCHS) + (saved - end) / CHECKPOINT_S
        for start, end, saved in zip(at_start, at_end, checkpoint(), strict=True)
    ]
