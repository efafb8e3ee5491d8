"""Hyoko's service and its peers, each logging a pseudo-terminal, and the pace at which one is fed."""

import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hil.bench.figures import require_count
from hil.bench.setting import Setting, program
from hil.cable import Cable
from hil.device import Device, wait_until
from toolkit.messages import HyokoError, message

POINT = "BENCH1"
BAUD = 230_400
UART_PIECE_BYTES = 32  # a Raspberry Pi's UART has a buffer of this size

_PATIENCE_S = 120.0
_UNFLUSHED_BYTES = 8192  # that a peer may still hold in its file buffer

Sender = Callable[[bytes], None]


@dataclass
class Logger:
    cable: Cable
    pid: int

    def send(self, data: bytes) -> None:
        """A slow logger is waited for, and one that has stopped is not."""
        rest = memoryview(data)
        while rest and (taken := self.cable.write(rest, _PATIENCE_S)):
            rest = rest[taken:]
        require_count(message("bench.bytes_taken"), len(data) - len(rest), len(data))

    def trickle(self, data: bytes) -> None:
        """As a UART hands a burst over."""
        started_s = time.monotonic()
        for start in range(0, len(data), UART_PIECE_BYTES):
            sleep_until(started_s + start * 10 / BAUD)
            self.send(data[start : start + UART_PIECE_BYTES])


@dataclass
class Service(Logger):
    device: Device
    session_id: str

    def await_epochs(self, count: int) -> None:
        """Return once so many epochs have been judged. The last ones sent may wait for the next."""
        self.cable.drain(_PATIENCE_S)
        self.device.call("service.checkpoint")
        self.device.wait_for_epochs(count)

    def finish(self, epochs: int) -> None:
        self.cable.drain(_PATIENCE_S)
        record = self.device.end()
        require_count(message("bench.epochs_judged"), record.observation.raw_epochs, epochs)
        logged_bytes = sum(part.size for part in record.parts)
        require_count(message("bench.bytes_logged"), logged_bytes, self.cable.sent_bytes)


@dataclass
class Peer(Logger):
    log: Path

    def await_log(self) -> None:
        """Return once the log holds what was sent."""
        least_bytes = self.cable.sent_bytes - _UNFLUSHED_BYTES
        wait_until(lambda: self.log.stat().st_size >= least_bytes, _PATIENCE_S, str(self.log))


@contextmanager
def service(setting: Setting) -> Iterator[Service]:
    """With a static session open. It is passive, because a recording answers no command."""
    folder = setting.new_folder()
    with Cable(folder / "port") as cable, Device(folder, "--port", cable.path, "--passive") as device:
        cable.wait_for_reader()
        yield Service(cable, device.pid, device, device.begin(POINT))


@contextmanager
def peer_logger(setting: Setting, name: str) -> Iterator[Peer]:
    folder = setting.new_folder()
    log = folder / "log.ubx"
    with Cable(folder / "port") as cable:
        terminal = Path(cable.path).resolve()
        arguments = {
            "gnssstreamer": f"-P {terminal} --baudrate {BAUD} --timeout 60 --format 2 --clioutput 1 --output",
            "str2str": f"-in serial://{terminal.relative_to('/dev')}:{BAUD} -out",
        }[name]
        with running([program(name), *arguments.split(), str(log)]) as process:
            if not cable.wait_for_reader():
                raise HyokoError("bench.program_failed", program=name, problem=process.poll())
            yield Peer(cable, process.pid, log)


@contextmanager
def running(
    command: Sequence[str], terminal: int = subprocess.DEVNULL, env: dict[str, str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal, env=env) as process:
        try:
            yield process
        finally:
            process.kill()


def at_one_hertz(bursts: Sequence[bytes], *senders: Sender) -> None:
    """Give each sender one burst a second, spread over the second so that they do not work at once."""
    started_s = time.monotonic()

    def feed(number: int) -> None:
        for second, burst in enumerate(bursts):
            sleep_until(started_s + second + number / len(senders))
            senders[number](burst)

    with ThreadPoolExecutor(len(senders)) as pool:
        list(pool.map(feed, range(len(senders))))
    sleep_until(started_s + len(bursts))


def sleep_until(moment_s: float) -> None:
    time.sleep(max(moment_s - time.monotonic(), 0))
