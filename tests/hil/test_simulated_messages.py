import struct
from datetime import datetime
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyubx2 import POLL, UBXMessage

from drivers.framer import Framer
from hil.simulator import DEFAULT_SITE, DEFAULT_START_S, SimulatedReceiver, Site
from hil.simulator.messages import glonass, lnav
from hil.simulator.messages.nmea import SENTENCES, sentence
from hil.simulator.settings import SURVEY_MESSAGES
from survey.geodesy.coordinates import Geodetic
from survey.geodesy.gnss_time import WEEK_S, from_calendar
from tests.support.simulated_output import only, parsed, rows

VERSION_POLL = UBXMessage("MON", "MON-VER", POLL).serialize()


def set_values(receiver, layers=1, **values):
    command = UBXMessage.config_set(layers, 0, [(f"CFG_{name}", value) for name, value in values.items()])
    return receiver.receive(command.serialize())


def kinds(data):
    return [message.identity for message in parsed(data)]


@pytest.mark.parametrize("script", [[], ["0 coldstart 3"], ["0 obstruct 0 360 90 2", "2 carry 36.2 140 9 3"]])
def test_pyubx2_parses_every_message(script):
    outputs = [f"UBX_{name}" for name in SURVEY_MESSAGES]
    receiver = only(SimulatedReceiver(script=script, galileo=True), *outputs, *SENTENCES)
    found = set(kinds(receiver.advance(1) + receiver.advance(0) + receiver.advance(6)))
    assert found >= {name.replace("_", "-") for name in SURVEY_MESSAGES} - {"RXM-RTCM", "RXM-SFRBX"}
    assert found >= {"GNGGA", "GNRMC", "GNGSA", "GNGLL", "GNVTG", "GNGST", "GPGSV", "GLGSV", "GQGSV", "GAGSV"}


@pytest.mark.parametrize("site", [DEFAULT_SITE, Site(-33.9, -70.6, 520.0)])
def test_ubx_and_nmea_agree_on_time_and_place(site):
    receiver = only(SimulatedReceiver(site), "UBX_NAV_PVT", "UBX_NAV_HPPOSLLH", "NMEA_ID_GGA")
    set_values(receiver, NMEA_HIGHPREC=1)
    pvt, precise, gga = parsed(receiver.advance(1))
    assert (pvt.year, pvt.month, pvt.day, pvt.hour, pvt.min, pvt.second) == (2025, 10, 14, 23, 59, 42)
    assert str(gga.time) == "23:59:42" and pvt.iTOW == DEFAULT_START_S % WEEK_S * 1000
    place = Geodetic(precise.lat, precise.lon, precise.height / 1000)
    assert abs(place.neu_to_m(Geodetic(gga.lat, gga.lon, gga.alt + gga.sep))).max() < 0.001
    assert abs(place.neu_to_m(Geodetic(pvt.lat, pvt.lon, pvt.height / 1000))).max() < 0.01
    assert abs(place.neu_to_m(site.phase_centre)).max() < 1.5


def test_parity_and_hamming_bits_equal_those_of_real_satellites(real_data):
    stream = (real_data / "streams/ubx_raw/f9p_hiroshima_qzss_36s.ubx").read_bytes()
    checked = {0: 0, 5: 0, 6: 0}
    for payload in (frame.payload for frame in Framer().feed(stream) if frame.kind == 0x0213):
        if payload[0] not in checked or payload[2]:
            continue
        words = struct.unpack_from(f"<{payload[4]}I", payload, 8)
        if payload[0] == 6:
            bits = (words[0] << 64 | words[1] << 32 | words[2]) >> 11
            assert glonass.with_hamming(bits >> 8) == bits
        else:
            words = tuple(word & 0x3FFFFFFF for word in words)
            assert lnav.with_parity([word >> 6 for word in words]) == words
        checked[payload[0]] += 1
    assert min(checked.values()) > 20


@settings(max_examples=8)
@given(st.lists(st.integers(1, 39_999), max_size=6, unique=True))
def test_the_bytes_do_not_depend_on_how_time_is_stepped(cuts_ms):
    def receiver():
        script = ["3 slip G", "5.5 noise 2", "9 obstruct 0 90 60 4", "15 carry 36.1 140.1 70 10", "30 gap 2"]
        return SimulatedReceiver(start_s=DEFAULT_START_S + 220, script=script, baud=19200)

    stepped = receiver()
    pieces = [stepped.advance((b - a) / 1000) for a, b in pairwise([0, *sorted(cuts_ms), 40_000])]
    assert b"".join(pieces) == receiver().advance(40)


def test_another_seed_is_another_receiver():
    poll = UBXMessage("SEC", "SEC-UNIQID", POLL).serialize()
    first, second = SimulatedReceiver(seed=1), SimulatedReceiver(seed=2)
    assert parsed(first.receive(poll))[0].uniqueId != parsed(second.receive(poll))[0].uniqueId
    assert first.advance(1) != second.advance(1)


@pytest.mark.parametrize("rate_hz", [1, 5, 20])
def test_epochs_keep_their_step_across_the_end_of_the_week(rate_hz):
    start_s = from_calendar(datetime(2025, 10, 18, 23, 59, 59))
    receiver = only(SimulatedReceiver(start_s=start_s, rate_hz=rate_hz, tag_offset_s=-0.008), "UBX_RXM_RAWX")
    times_s = [raw.week * WEEK_S + raw.rcvTow - start_s for raw in parsed(receiver.advance(3))]
    assert times_s == pytest.approx([n / rate_hz - 0.008 for n in range(3 * rate_hz)], abs=1e-6)


def test_doppler_is_the_rate_of_the_phase():
    before, now, after = parsed(only(SimulatedReceiver(), "UBX_RXM_RAWX").advance(3))
    steps = zip(*(rows(raw, raw.numMeas, "cpMes", "doMes") for raw in (before, now, after)), strict=True)
    assert max(abs((last[0] - first[0]) / 2 + middle[1]) for first, middle, last in steps) < 0.1


@pytest.mark.parametrize(
    ("state", "expected", "answers"),
    [("factory", "GNGGA", True), ("nmea", "GNGGA", False), ("base", "1006", True), ("mute", None, False)],
)
def test_each_state_can_be_set_up_to_give_raw_data(state, expected, answers):
    receiver = SimulatedReceiver(state=state)
    found = kinds(receiver.advance(1))
    assert (expected in found if expected else not found) and "RXM-RAWX" not in found
    assert (b"MOD=ZED-F9P" in receiver.receive(VERSION_POLL)) == answers
    assert kinds(set_values(receiver, USBOUTPROT_UBX=1, MSGOUT_UBX_RXM_RAWX_USB=2)) == ["ACK-ACK"]
    assert kinds(receiver.advance(4)).count("RXM-RAWX") == 2


@pytest.mark.parametrize("bad", [{"SIGNAL_GPS_L5_ENA": 1}, {"RATE_NAV": 0}, {"UART1_BAUDRATE": 12345}])
def test_one_bad_item_rejects_the_whole_set(bad):
    receiver = SimulatedReceiver()
    assert kinds(set_values(receiver, RATE_MEAS=200, **bad)) == ["ACK-NAK"]
    reply, _ = parsed(receiver.receive(UBXMessage.config_poll(0, 0, ["CFG_RATE_MEAS"]).serialize()))
    assert reply.CFG_RATE_MEAS == 1000
    assert kinds(receiver.receive(UBXMessage.config_poll(0, 0, ["CFG_SIGNAL_PLAN"]).serialize())) == [
        "ACK-NAK"
    ]


def test_a_reboot_forgets_ram_and_keeps_flash():
    receiver = SimulatedReceiver(state="factory")
    set_values(receiver, MSGOUT_UBX_NAV_PVT_USB=1)
    set_values(receiver, layers=5, MSGOUT_UBX_NAV_EOE_USB=1)
    receiver.do("reboot")
    assert {"NAV-PVT", "NAV-EOE"} & set(kinds(receiver.advance(1))) == {"NAV-EOE"}


def test_a_command_may_arrive_byte_by_byte_after_rubbish():
    receiver = SimulatedReceiver()
    replies = b"".join(receiver.receive(bytes([byte])) for byte in b"SSSS\r\n\xb5" + VERSION_POLL)
    assert kinds(replies) == ["MON-VER"]


def test_at_the_wrong_baud_nothing_is_understood_either_way():
    receiver = SimulatedReceiver(state="nmea", baud=38400)
    receiver.port.line_baud = 115200
    garbage = receiver.advance(2)
    assert garbage and not Framer().feed(garbage)
    receiver.receive(sentence("PUBX,41,1,0003,0003,115200,0"))
    assert receiver.settings.baud == 38400
    receiver.port.line_baud = 38400
    receiver.receive(sentence("PUBX,41,1,0003,0003,115200,0"))
    receiver.port.line_baud = 115200
    assert kinds(receiver.receive(VERSION_POLL)) == ["MON-VER"]


@pytest.mark.parametrize(("baud", "overflows"), [(9600, True), (115200, False)])
def test_a_slow_line_drops_messages_and_says_so(baud, overflows):
    data = only(SimulatedReceiver(baud=baud), "UBX_RXM_RAWX", "UBX_MON_COMMS").advance(30)
    messages = parsed(data)
    assert (b"txbuf alloc" in data) == overflows
    assert any(message.alloc for message in messages if message.identity == "MON-COMMS") == overflows
    assert (sum(message.identity == "RXM-RAWX" for message in messages) < 30) == overflows
