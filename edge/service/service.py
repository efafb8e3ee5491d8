"""The service: it finds the receivers, resumes their sessions and answers clients until told to stop."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from drivers.links import find_ports
from edge.config import FILE_NAME, Config, load_config, rule_profile
from edge.operations import perform
from edge.rtk.recovery import close_interrupted
from edge.service import control, status
from edge.service.identity import WaitingSessions
from edge.service.outside import StateSignal, notify_systemd
from edge.service.receiver import Receiver
from edge.service.scribe import Scribe
from edge.service.session import OpenSession
from edge.storage.recover import recover
from edge.storage.tidy import compress_logs
from edge.store import Store
from edge.sync.background import BackgroundSync
from server_sync.field_job import FieldJob
from survey.profile import Profile, built_in_profile
from toolkit.commandline import describe_os_error
from toolkit.messages import HyokoError, Message, message, printable

TICK_S = 1.0
SEARCH_EVERY_S = 2.0
STORE_LIMIT_S = 30.0
HUNG_AFTER_S = 30.0

T = TypeVar("T")

log = logging.getLogger(__name__)


class Service:
    def __init__(
        self, folder: Path, *, ports: Sequence[str], baud: int | None, passive: bool, automatic: bool
    ) -> None:
        self.folder, self.automatic = folder, automatic
        self.store = Store(folder)
        self.scribe = Scribe(self._rebuild_store)
        self.waiting = WaitingSessions()
        self.receivers: list[Receiver] = []  # replaced, never changed, so that any thread may walk it
        self.config_problem: Message | None = None
        self.stopping = threading.Event()
        self._config, self._config_version = Config(), (0, 0)
        # Nobody is there to mend the file for an unattended tripod, so it logs regardless.
        config = self.lenient_config() if automatic else self.config()
        self._ports = list(dict.fromkeys(ports or config.receiver.ports))
        self.sole_port = len(self._ports) == 1
        self._new_receiver = partial(Receiver, self, baud=baud or config.receiver.baud, passive=passive)
        self._extensions: dict[str, Any] = {}
        self._extensions_lock = threading.Lock()
        self._housekeeper = ThreadPoolExecutor(1, "tidy", _lower_priority)
        self.sync = BackgroundSync(folder, self.store, self.lenient_config)

    def run(self) -> None:
        _log_to_terminal()
        with control.sole_owner(self.folder):
            for number in (signal.SIGTERM, signal.SIGINT):
                signal.signal(number, self._on_signal)
            signal.signal(signal.SIGHUP, signal.SIG_IGN)  # a dropped SSH link never touches a session
            self.receivers = [self._new_receiver(port) for port in self._ports]
            with suppress(TimeoutError):
                self.scribe.submit(self._take_up_open_sessions).result(STORE_LIMIT_S)
            for receiver in self.receivers:
                receiver.run()
            with control.answering(self.folder, partial(perform, self)):
                notify_systemd("READY=1")
                log.info(message("service.running", folder=self.folder).text())
                self._tick_until_stopped()
                self._shut_down()

    def config(self) -> Config:
        """The configuration as the file has it now."""
        try:
            stat = (self.folder / FILE_NAME).stat()
            version = (stat.st_mtime_ns, stat.st_size)
        except FileNotFoundError:
            version = (0, 0)
        if version != self._config_version:
            self._config, self._config_version = load_config(self.folder), version
        return self._config

    def lenient_config(self) -> Config:
        """The last configuration that could be read. A broken file becomes an alarm."""
        try:
            self.config()
            self.config_problem = None
        except HyokoError as error:
            self.config_problem = error.message
        except OSError as error:
            self.config_problem = describe_os_error(error)
        return self._config

    def idle_profile(self, job: FieldJob | None = None) -> Profile:
        """The rule profile for work that must not fail. Each record names the one it really has."""
        try:
            return rule_profile(self.lenient_config(), self.folder, job)
        except (HyokoError, OSError) as error:
            log.warning("%s", error)
            return built_in_profile()

    def receiver(self, reference: str | None = None) -> Receiver:
        """By identity, the end of its identity, or port; with no reference, the only one."""
        found = [
            each for each in self.receivers if reference in (None, each.id, each.port, each.line.status.path)
        ] or [each for each in self.receivers if reference and each.id.endswith(reference)]
        if len(found) == 1:
            return found[0]
        if not self.receivers:
            raise HyokoError("service.no_receiver")
        raise HyokoError("service.which_receiver", ids=[each.id for each in self.receivers])

    def extension(self, name: str, factory: Callable[["Service"], T]) -> T:
        """One object that lives as long as the service, made on first use and closed at the end."""
        with self._extensions_lock:
            if name not in self._extensions:
                self._extensions[name] = factory(self)
            extension: T = self._extensions[name]
            return extension

    def await_store(self) -> None:
        if not self.scribe.catch_up(STORE_LIMIT_S):
            raise HyokoError("service.not_stored_yet", problem=self.scribe.problem or "")

    def tidy(self, session_id: str) -> None:
        """Compress a session's logs in the background, once its end has been stored."""

        def compress() -> None:
            try:
                compress_logs(self.store.folder(session_id), self.store.session(session_id))
            except (HyokoError, OSError) as error:
                log.warning("%s", error)

        def schedule() -> None:
            if not self.stopping.is_set():
                self._housekeeper.submit(compress)

        self.scribe.submit(schedule)

    def close_unfed(self, session: OpenSession, why: Message) -> None:
        """End a session that has no receiver, from what its log holds."""
        while piece := session.unread():
            session.observer.feed(piece)
        session.observer.flush()
        session.finish(why)
        self.tidy(session.id)

    def _on_signal(self, number: int, frame: object) -> None:
        # From another thread, because the interrupted one may hold the event's own lock.
        threading.Thread(target=self.stopping.set).start()

    def _take_up_open_sessions(self) -> None:
        if self.store.unknown_folders():  # on a slow card, logging can begin before the row is stored
            self._rebuild_store()
        records = self.store.sessions(only_open=True)
        for record in records:
            session = OpenSession(record, self.store, self.scribe)
            if record.kind == "static":
                session.event(message("event.resumed"))
                self.waiting.add(session)
            else:
                session.change(close_interrupted)
                self.close_unfed(session, message("event.interrupted"))
        uncompressed = {path.parent.name for path in self.store.sessions_folder.glob("*/raw-*.bin")}
        for session_id in uncompressed - {record.id for record in records}:
            self.tidy(session_id)

    def _rebuild_store(self) -> None:
        report = recover(self.store)
        counts = {"sessions": report.sessions, "readings": report.readings, "jobs": report.jobs}
        log.warning(message("storage.recovered", **counts).text())

    def _tick_until_stopped(self) -> None:
        indicator, searched_s = StateSignal(), 0.0
        while True:
            now_s = time.monotonic()
            try:
                if not self._ports and now_s - searched_s >= SEARCH_EVERY_S:
                    searched_s = now_s
                    self._follow_usb()
                self.sync.tick()
                if command := self.lenient_config().signal.command:
                    indicator.show(command, status.overall_state(self))
            except Exception:
                log.exception("the service failed a step")
            # A port that is no longer being read is worth a restart by systemd's watchdog.
            if all(now_s - receiver.intake.alive_at_s < HUNG_AFTER_S for receiver in self.receivers):
                notify_systemd("WATCHDOG=1")
            if self.stopping.wait(TICK_S):
                return

    def _follow_usb(self) -> None:
        attached = {port.identity for port in find_ports()}
        gone = [each for each in self.receivers if each.port not in attached and each.session is None]
        new = [self._new_receiver(port) for port in sorted(attached - {each.port for each in self.receivers})]
        self.receivers = [each for each in self.receivers if each not in gone] + new
        for receiver in gone:
            receiver.close()
        for receiver in new:
            receiver.run()

    def _shut_down(self) -> None:
        self.stopping.set()
        notify_systemd("STOPPING=1")
        for receiver in self.receivers:
            receiver.close()
        for session in self.waiting.all():
            session.suspend()
        for closable in (self.sync, *self._extensions.values()):
            closable.close()
        self.scribe.catch_up(STORE_LIMIT_S)
        self._housekeeper.shutdown(cancel_futures=True)


def _lower_priority() -> None:
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def _log_to_terminal() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainFormatter("%(message)s"))
    logging.raiseExceptions = False  # the terminal may be gone, or the log's disk full
    logging.basicConfig(level=logging.INFO, handlers=[handler])
