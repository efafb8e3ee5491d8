import math
import os
import subprocess
import sys
import time

import pytest
import serial
from click.testing import CliRunner

from hil.cli import main
from hil.simulator import DEFAULT_SITE, DEFAULT_START_S, Runner, SimulatedReceiver
from hil.synthetic_rtcm import synthetic_epoch
from tests.support.simulated_output import only, parsed

EPOCH_BYTES = 12  # NAV-EOE alone


def ticking(*script, **options):
    return only(SimulatedReceiver(script=script, **options), "UBX_NAV_EOE")


def open_when_there(path):
    while not os.path.exists(path):
        time.sleep(0.01)
    return serial.Serial(str(path), timeout=60)


@pytest.mark.parametrize("speed", [500, math.inf])
def test_the_port_gives_the_same_bytes_at_any_speed(tmp_path, speed):
    expected = SimulatedReceiver().advance(130)
    with Runner(SimulatedReceiver(), tmp_path / "port", speed, until_s=130) as run:
        with open_when_there(run.path) as port:
            assert port.read(len(expected)) == expected
        assert run.wait_until(130) and run.cable.sent_bytes == len(expected)


def test_a_paused_receiver_answers_but_its_clock_stands_still(tmp_path):
    with Runner(ticking(), tmp_path / "port", 0.001, until_s=50) as run:
        run.pause()
        run.speed = math.inf
        with open_when_there(run.path) as port:
            port.write(bytes.fromhex("b562270300002aa5"))
            assert parsed(port.read(17))[0].identity == "SEC-UNIQID" and run.receiver.elapsed_s == 0
            run.resume()
            assert len(parsed(port.read(50 * EPOCH_BYTES))) == 50


def test_a_scripted_unplugging_returns_under_another_name_with_a_gap(tmp_path):
    with Runner(ticking(f"5 unplug 20 {tmp_path / 'b'}"), tmp_path / "a", math.inf, until_s=30) as run:
        with open_when_there(run.path) as port:
            before = parsed(port.read(5 * EPOCH_BYTES))
            with pytest.raises(serial.SerialException):
                port.read(1)
        with open_when_there(tmp_path / "b") as port:
            after = parsed(port.read(5 * EPOCH_BYTES))
    assert after[0].iTOW - before[-1].iTOW == 21_000


def test_an_impatient_receiver_goes_on_while_the_port_is_closed(tmp_path):
    with Runner(ticking(), tmp_path / "port", 100, patient=False) as run:
        with open_when_there(run.path) as port:
            port.read(EPOCH_BYTES)
        assert run.wait_until(run.receiver.elapsed_s + 30)
        assert run.cable.sent_bytes < (run.receiver.elapsed_s - 10) * EPOCH_BYTES


def test_corrections_at_a_real_pace_hold_a_fix_at_high_speed(tmp_path):
    receiver = only(SimulatedReceiver(), "NMEA_ID_GGA")
    with Runner(receiver, tmp_path / "port", 1000) as run, open_when_there(run.path) as port:
        port.write(synthetic_epoch(DEFAULT_SITE, DEFAULT_START_S))
        while parsed(port.readline())[0].quality != 4:
            pass
        assert {parsed(port.readline())[0].quality for _ in range(100)} == {4}


def test_the_command_plays_what_it_records(tmp_path):
    (tmp_path / "events.txt").write_text("# 欠測\n3 gap 2\n", encoding="cp932")
    options = ["simulate", "--duration", "10", "--script", str(tmp_path / "events.txt"), "--event", "7 jam"]
    assert CliRunner().invoke(main, [*options, "--output", str(tmp_path / "log")]).exit_code == 0
    expected = SimulatedReceiver(script=["3 gap 2", "7 jam"]).advance(11)
    assert (tmp_path / "log").read_bytes() == expected
    arguments = [sys.executable, "-m", "hil", *options, "--speed", "max", "--link", tmp_path / "port"]
    with subprocess.Popen(arguments) as process, open_when_there(tmp_path / "port") as port:
        assert port.read(len(expected)) == expected
    assert process.returncode == 0 and not (tmp_path / "port").is_symlink()


@pytest.mark.parametrize(
    "options",
    ["--speed 0", "--speed nan", "--duration soon", "--start 1970-01-01", "--mark 140 36 0",
     "--mark nan 140 0", "--output log"],
)  # fmt: skip
def test_bad_options_are_usage_errors(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(main, ["simulate", *options.split()]).exit_code == 2


def test_a_recording_is_never_overwritten(tmp_path):
    (tmp_path / "log").write_text("precious")
    result = CliRunner().invoke(main, ["simulate", "--duration", "1", "--output", str(tmp_path / "log")])
    assert result.exit_code == 1 and (tmp_path / "log").read_text() == "precious"
