"""Small versions of `hyoko-hil sync-trials`."""

import pytest

from hil.replay import read_recording
from hil.sync_trials.crowd import run_crowd
from hil.sync_trials.cuts import run_cuts
from hil.sync_trials.kills import run_kills
from hil.sync_trials.size import run_size


def test_cuts_cost_less_than_a_chunk_each(tmp_path):
    result = run_cuts(tmp_path, count=8, size_bytes=3_000_000, seed=1)
    assert (result.cuts, result.faults) == (8, [])


@pytest.mark.parametrize("victim", ["client", "server"])
def test_a_kill_loses_nothing(tmp_path, victim):
    result = run_kills(tmp_path, victim, every=11)
    assert result.kills >= 3
    assert result.faults == []


def test_several_devices_at_once(tmp_path):
    assert run_crowd(tmp_path, devices=4, sizes_bytes=[1_000_000, 3_000_000]).faults == []


def test_five_hours_of_real_dual_frequency_data_thin_to_under_1_5_mb(real_data, tmp_path):
    result = run_size(
        tmp_path, b"".join(read_recording(real_data / "streams/ubx_raw/l1l2_30min_rawx_only.ubx"))
    )
    assert result.thinned_epochs == 60
    assert 100_000 < result.five_hours_bytes < 1_500_000
