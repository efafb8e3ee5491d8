"""The real service as a process, and the real commands against it."""

import json
import os
import subprocess
import sys
import time

from edge.client import call, read_status, running
from edge.store import Store
from server_sync.session_files import raw_chunks


def wait_until(condition, timeout_s=60, what="the condition"):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what() if callable(what) else what}"
        time.sleep(0.03)
    return result


class Device:
    def __init__(self, tmp_path, *run_arguments, env=None):
        self.folder = tmp_path / "data"
        self.log = tmp_path / "service.log"
        self.store = Store(self.folder)
        self.run_arguments = [str(argument) for argument in run_arguments]
        self.env = {**os.environ, "HYOKO_DATA": str(self.folder), **(env or {})}
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, kind, *_):
        self.stop()
        if kind is None:
            assert "Traceback" not in self.log.read_text(), self.log.read_text()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "edge", "run", *self.run_arguments],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=self.env,
            )  # fmt: skip
        wait_until(lambda: running(self.folder) or self.process.poll() is not None, what="the service")
        assert self.process.poll() is None, self.log.read_text()
        return self

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def cli(self, *arguments, input=""):
        command = [sys.executable, "-m", "edge", *map(str, arguments)]
        result = subprocess.run(
            command, input=input, capture_output=True, text=True, env=self.env, timeout=120
        )
        assert "Traceback" not in result.stderr, result.stderr
        return result

    def json(self, *arguments):
        return json.loads(self.cli(*arguments, "--json").stdout)

    def call(self, operation, **arguments):
        return call(self.folder, operation, **arguments)

    def status(self):
        return read_status(self.folder)

    def wait(self, condition, timeout_s=60):
        """The first status that meets the condition."""
        last = {}

        def met():
            last.update(self.status())
            return condition(last) and dict(last)

        def seen():
            receivers = [{k: v for k, v in r.items() if k != "sky"} for r in last["receivers"]]
            return f"a status; the last was {receivers}\n{self.log.read_text()}"

        return wait_until(met, timeout_s, seen)

    def begin(self, point="P1", **arguments):
        return self.call("static.start", point=point, **arguments)["id"]

    def end(self, **arguments):
        return self.store.session(self.call("static.stop", **arguments))

    def wait_for_epochs(self, count):
        return self.wait(lambda status: status["session"] and status["session"]["raw_epochs"] >= count)

    def raw(self, session_id):
        return b"".join(raw_chunks(self.store.folder(session_id)))


def alarm_codes(status):
    return {alarm["code"] for holder in (status, *status["receivers"]) for alarm in holder["alarms"]}


def verdicts(record):
    return {check.rule: check.verdict for check in record.checks}


def event_codes(record):
    return [event.what.key for event in record.events]
