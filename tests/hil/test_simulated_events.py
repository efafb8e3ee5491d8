import numpy as np
import pytest
from pyubx2 import UBXMessage

from drivers.framer import Framer
from hil.simulator import DEFAULT_SITE, DEFAULT_START_S, SimulatedReceiver
from hil.simulator.script import VERBS, parse_event, script_lines
from hil.simulator.world import RTK_MARK
from hil.synthetic_rtcm import synthetic_epoch
from survey.geodesy.coordinates import Geodetic
from survey.geodesy.gnss_time import WEEK_S
from tests.support.simulated_output import only, parsed, rows
from toolkit.messages import HyokoError

RESET = bytes.fromhex("b5620604040000000200 1068")
CORRECTIONS = synthetic_epoch(DEFAULT_SITE, DEFAULT_START_S)
NONE, SINGLE, FLOAT, FIXED = (0, 0), (3, 0), (3, 1), (3, 2)


def played(output, seconds, *script, **options):
    return parsed(only(SimulatedReceiver(script=script, **options), output).advance(seconds))


def corrected(receiver, seconds, corrections=CORRECTIONS):
    data = b""
    for _ in range(seconds):
        receiver.receive(corrections)
        data += receiver.advance(1)
    return parsed(data)


def states(solutions):
    return [(pvt.fixType, pvt.carrSoln) for pvt in solutions]


def mean_offset_m(site, positions):
    return np.mean([site.neu_to_m(Geodetic(p.lat, p.lon, p.height / 1000)) for p in positions], axis=0)


def sky(message):
    return rows(message, message.numSvs, "gnssId", "elev", "azim", "cno", "svUsed", "health")


@pytest.mark.parametrize("verb", ["gap", "silence", "unplug"])
def test_lost_epochs_are_exactly_those_scripted(verb):
    seconds = [end.iTOW / 1000 - DEFAULT_START_S % WEEK_S for end in played("UBX_NAV_EOE", 8, f"2 {verb} 3")]
    assert seconds == [0, 1, 5, 6, 7]


def test_noise_breaks_frames_only_while_it_lasts():
    receiver, framer = SimulatedReceiver(script=["0 noise 3"]), Framer()
    framer.feed(receiver.advance(3))
    assert framer.discarded_bytes and parsed(receiver.advance(1))


def test_an_obstruction_across_north_hides_only_what_is_behind_it():
    during, after = map(sky, played("UBX_NAV_SAT", 2, "0 obstruct 270 90 50 1"))
    hidden = [cno == 0 for _, _, _, cno, _, _ in during]
    assert hidden == [up <= 50 and not 90 < around < 270 for _, up, around, *_ in during] and any(hidden)
    assert all(cno for _, _, _, cno, _, _ in after)


def test_the_mask_and_health_limit_what_is_used_but_not_what_is_tracked():
    (satellites,) = map(sky, played("UBX_NAV_SAT", 1, "0 unhealthy J"))
    assert min(up for _, up, *_ in satellites) < 14
    for system, up, _, cno, used, health in satellites:
        assert cno > 30 and health == (2 if system == 5 else 1)
        assert up == 15 or used == (up > 15 and system != 5)


def test_a_system_that_is_switched_off_leaves_the_solution():
    receiver = only(SimulatedReceiver(galileo=True), "UBX_NAV_SAT")
    assert {row[0] for row in sky(parsed(receiver.advance(1))[0]) if row[4]} == {0, 2, 5, 6}
    receiver.receive(UBXMessage.config_set(1, 0, [("CFG_SIGNAL_GAL_ENA", 0)]).serialize())
    assert {row[0] for row in sky(parsed(receiver.advance(3))[-1]) if row[4]} == {0, 5, 6}


def test_a_slip_resets_the_lock_and_moves_the_phase_by_whole_cycles():
    fields = "gnssId", "svId", "locktime", "cpMes"
    plain, slipped = (played("UBX_RXM_RAWX", 2, *script)[1] for script in ([], ["1 slip G05"]))
    for before, after in zip(
        rows(plain, plain.numMeas, *fields), rows(slipped, plain.numMeas, *fields), strict=True
    ):
        jump = after[3] - before[3]
        assert jump == pytest.approx(round(jump), abs=1e-6)
        assert (after[2] == 0) == (round(jump) != 0) == (before[:2] == (0, 5))
    assert (0, 5) in rows(plain, plain.numMeas, "gnssId", "svId")


def test_signals_can_be_taken_away_by_band_or_by_name():
    lean, whole = played("UBX_RXM_RAWX", 2, "0 l1only", "0 hide R,J", "1 clear")
    assert set(rows(lean, lean.numMeas, "gnssId", "sigId")) == {(0, 0)}
    assert set(rows(whole, whole.numMeas, "gnssId", "sigId")) == {
        (0, 0),
        (0, 3),
        (5, 0),
        (5, 5),
        (6, 0),
        (6, 2),
    }


def test_jamming_is_reported():
    assert [radio.jammingState_01 for radio in played("UBX_MON_RF", 3, "1 jam 1")] == [1, 3, 1]


def test_a_cold_start_gives_empty_epochs_of_week_zero_and_a_wrong_date():
    raw = played("UBX_RXM_RAWX", 3, "0 coldstart 2")
    assert [(epoch.week, bool(epoch.numMeas)) for epoch in raw] == [(0, False), (0, False), (2388, True)]
    assert [(p.validDate, p.year) for p in played("UBX_NAV_PVT", 2, "0 coldstart 1")] == [
        (0, 2022),
        (1, 2025),
    ]


def test_a_carried_antenna_moves_steadily_and_comes_to_rest_on_the_other_mark():
    receiver, there = only(SimulatedReceiver(), "UBX_NAV_PVT"), DEFAULT_SITE.moved(100, 0, 0)
    receiver.carry(there, 10)
    track = parsed(receiver.advance(12))
    assert mean_offset_m(DEFAULT_SITE, track[5:6])[0] == pytest.approx(50, abs=1)
    assert track[5].velN == pytest.approx(10_000, abs=50) and track[11].gSpeed < 50
    assert abs(mean_offset_m(there.phase_centre, track[10:])).max() < 1.5


def test_the_fix_comes_with_corrections_and_decays_without_them():
    receiver = only(SimulatedReceiver(), "UBX_NAV_PVT")
    assert states(parsed(receiver.advance(10))) == [SINGLE] * 10
    assert states(corrected(receiver, 10)) == [FLOAT] * 8 + [FIXED] * 2
    starved = parsed(receiver.advance(62))
    assert states(starved) == [FIXED] * 20 + [FLOAT] * 40 + [SINGLE] * 2
    assert [starved[n].lastCorrectionAge for n in (0, 6, 11)] == [2, 4, 5]


def test_corrections_that_are_damaged_refused_or_lost_never_give_a_fix():
    damaged = bytes(byte ^ (index % 10 == 7) for index, byte in enumerate(CORRECTIONS))
    assert set(states(corrected(only(SimulatedReceiver(), "UBX_NAV_PVT"), 10, damaged))) == {SINGLE}
    deaf, closed = SimulatedReceiver(script=["0 deaf"]), SimulatedReceiver()
    closed.receive(UBXMessage.config_set(1, 0, [("CFG_USBINPROT_RTCM3X", 0)]).serialize())
    for receiver in (deaf, closed):
        assert set(states(corrected(only(receiver, "UBX_NAV_PVT"), 10))) == {SINGLE}


def test_one_burst_of_corrections_is_acknowledged_but_is_not_enough():
    receiver = SimulatedReceiver()
    assert [report.msgType for report in parsed(receiver.receive(CORRECTIONS))] == [1006, 1074]
    assert FIXED not in states(parsed(only(receiver, "UBX_NAV_PVT").advance(15)))


def test_at_speed_corrections_age_by_the_wall_clock():
    receiver = only(SimulatedReceiver(), "NMEA_ID_GGA")
    receiver.receive(CORRECTIONS)
    last = parsed(receiver.advance(100, wall_s=2))[-1]
    assert (last.quality, last.diffAge) == (4, 2.0)


def test_a_reset_loses_the_fix_and_regains_it():
    receiver = only(SimulatedReceiver(), "UBX_NAV_PVT")
    corrected(receiver, 10)
    assert receiver.receive(RESET) == b""
    assert states(corrected(receiver, 12)) == [NONE] * 2 + [FLOAT] * 8 + [FIXED] * 2


def test_the_fix_is_at_the_phase_centre_and_is_wrong_only_in_the_chosen_set():
    site = RTK_MARK.ganki
    receiver = only(SimulatedReceiver(site, script=["0 wrongfix 2 0.03 0 -0.08"]), "UBX_NAV_HPPOSLLH")
    for error_m in ((0, 0, 0), (0.03, 0, -0.08), (0, 0, 0)):
        offset_m = mean_offset_m(site, corrected(receiver, 22)[-10:])
        assert offset_m - error_m == pytest.approx([0.001, -0.002, 2.058], abs=0.006)
        receiver.receive(RESET)


@pytest.mark.parametrize(
    "line",
    ["gap 5", "5 dance", "-1 gap", "5 gap ten", "5 gap 1 2", "5 move 1", "5 move nan 0 0", "5 slip G99",
     "5 carry 140 36 0 10", "5 wrongfix 0 0 0 1", "5 unplug 1 'open"],
)  # fmt: skip
def test_a_bad_event_is_refused_with_its_own_words(line):
    with pytest.raises(HyokoError) as refusal:
        SimulatedReceiver(script=[line])
    assert line in str(refusal.value)


def test_a_script_may_have_comments_units_and_full_width_digits():
    (line,) = script_lines("# a day\r\n\r\n１.５ｈ　gap ２m  # lunch\r\n")
    assert parse_event(line) == (5400, "gap", {"duration": 120})


def test_the_help_and_the_manual_name_every_verb(pytestconfig):
    from hil.commands.simulate import command

    manual = (pytestconfig.rootpath / "docs/test-rig.md").read_text(encoding="utf-8")
    assert [verb for verb in VERBS if verb not in command.help or f"`{verb}" not in manual] == []
