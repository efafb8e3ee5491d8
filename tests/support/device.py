"""The rig's device, with the assertions that every test of the service wants."""

import json

import hil.device
from hil.device import wait_until

__all__ = ["Device", "alarm_codes", "event_codes", "verdicts", "wait_until"]


class Device(hil.device.Device):
    def __exit__(self, kind, *_):
        self.stop()
        assert kind or "Traceback" not in self.output(), self.output()

    def cli(self, *arguments, input=""):
        result = self.command(*arguments, typed=input)
        assert "Traceback" not in result.stderr, result.stderr
        return result

    def json(self, *arguments):
        return json.loads(self.cli(*arguments, "--json").stdout)


def alarm_codes(status):
    return {alarm["code"] for holder in (status, *status["receivers"]) for alarm in holder["alarms"]}


def verdicts(record):
    return {check.rule: check.verdict for check in record.checks}


def event_codes(record):
    return [event.what.key for event in record.events]
