import gzip
import hashlib
import json
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import serial

from hil.cable import Cable
from hil.replay import read_recording, replay, timed_pieces
from toolkit.messages import HyokoError

NOISE = random.Random(1).randbytes(300_000)


def test_every_byte_value_arrives_even_when_the_reader_comes_late_and_the_cable_closes_at_once(tmp_path):
    def send():
        with cable:
            return cable.write(NOISE)

    cable = Cable(tmp_path / "port", keep=True)
    assert cable.write(b"nobody listens", timeout_s=0.02) == 0
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send)
        with serial.Serial(cable.path, timeout=30) as port:
            assert port.read(len(NOISE)) == NOISE
    assert sending.result() == cable.sent_bytes == len(NOISE)
    assert cable.sent == NOISE and cable.sha256 == hashlib.sha256(NOISE).hexdigest()


def test_the_cable_hears_the_reader_sees_its_baud_and_knows_what_is_unread(tmp_path):
    with Cable(tmp_path / "port") as cable, serial.Serial(cable.path, 460800, timeout=30) as port:
        port.write(b"\x00\r\n\x03")
        assert cable.read(30) == b"\x00\r\n\x03" and cable.baud == 460800
        cable.write(b"abc")
        assert not cable.drain(0.05)
        assert port.read(3) == b"abc" and cable.drain()
        assert cable.read() == b""


def test_unplugging_breaks_the_port_and_it_can_return_under_another_name(tmp_path):
    with Cable(tmp_path / "a") as cable, serial.Serial(cable.path, timeout=30) as port:
        cable.unplug()
        with pytest.raises(serial.SerialException):
            port.read(1)
        assert cable.write(b"lost") == 0
        cable.plug(tmp_path / "b")
        assert os.listdir(tmp_path) == ["b"]
        with serial.Serial(cable.path, timeout=30) as again:
            cable.write(b"back")
            assert again.read(4) == b"back"
    assert os.listdir(tmp_path) == []


def test_a_file_is_never_replaced_by_the_link(tmp_path):
    (tmp_path / "log").write_text("precious")
    (tmp_path / "alias").symlink_to(tmp_path / "log")
    for name in ("log", "alias"):
        with pytest.raises(HyokoError, match="already exists"):
            Cable(tmp_path / name)
    assert (tmp_path / "alias").read_text() == "precious"


@pytest.mark.parametrize(
    ("name", "span_s"),
    [
        ("ubx_raw/f9p_hiroshima_qzss_36s.ubx", 35),
        ("ubx_raw/m8p_galway_static_rover.ubx.gz", 1204),
        ("sbf/x5_12s_meas_pvt_nav.sbf", 11),
        ("rtcm3/hiroshima_msm7_eph.rtcm3", 58),
        ("rtcm3/stromlo_STR24_msm4_week_rollover.rtcm3", 1132),
    ],
)
def test_the_pace_is_that_of_the_recording(real_data, name, span_s):
    chunks = list(read_recording(real_data / "streams" / name))
    delays, pieces = zip(*timed_pieces(chunks), strict=True)
    assert b"".join(pieces) == b"".join(chunks)
    assert sum(delays) == pytest.approx(span_s, abs=1.1)


def test_nmea_is_paced_across_midnight_and_a_clock_jump_does_not_stall_it():
    times = ("235958.5", "235959.5", "000000.5", "000010.5", "120000.0")
    stream = "".join(f"$GNGGA,{time},,*00\r\n" for time in times).encode()
    assert [delay_s for delay_s, _ in timed_pieces([stream])] == [0, 1, 1, 10, 1]


def test_a_cut_gzip_is_named(tmp_path):
    (tmp_path / "cut.gz").write_bytes(gzip.compress(b"abc" * 100)[:-9])
    with pytest.raises(HyokoError, match="damaged"):
        list(read_recording(tmp_path / "cut.gz"))


def test_a_paced_replay_delivers_the_same_bytes(tmp_path):
    with Cable(tmp_path / "port") as cable, ThreadPoolExecutor() as pool:
        sending = pool.submit(replay, NOISE[:20_000], cable, 100)
        with serial.Serial(cable.path, timeout=30) as port:
            assert port.read(20_000) == NOISE[:20_000]
            assert sending.result() == 20_000


def test_the_command_unpacks_sends_and_tidies_up(tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress(NOISE))
    arguments = [sys.executable, "-m", "hil", "replay", tmp_path / "log.gz", "--speed", "max", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*arguments, "--link", tmp_path / "port"], **pipes) as process:
        assert b"ready" in process.stderr.readline()
        with serial.Serial(str(tmp_path / "port"), timeout=30) as port:
            assert port.read(len(NOISE)) == NOISE
        assert json.load(process.stdout)["sha256"] == hashlib.sha256(NOISE).hexdigest()
    assert process.returncode == 0 and not (tmp_path / "port").is_symlink()
