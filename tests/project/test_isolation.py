import os
import signal
import time

import pytest

from survey.profile import load_profile
from toolkit.isolation import map_isolated, run_isolated
from toolkit.messages import HyokoError


def test_a_crash_costs_only_its_own_item():
    items = [signal.SIGCONT, signal.SIGKILL, signal.SIGCONT, signal.SIGCONT]
    results = dict(map_isolated(signal.raise_signal, items))
    assert results.pop(1).message.key == "rtklib.crashed"
    assert results == {0: None, 2: None, 3: None}


def test_output_of_c_code_does_not_disturb_the_answer():
    assert run_isolated(os.write, 1, b"processing\r") == 11


def test_an_error_crosses_over_with_its_message(tmp_path):
    (tmp_path / "rules.toml").write_text("=")
    with pytest.raises(HyokoError, match=r"rules\.toml"):
        run_isolated(load_profile, tmp_path / "rules.toml")


def test_a_hang_is_ended():
    with pytest.raises(HyokoError, match="did not finish"):
        run_isolated(time.sleep, 100, timeout_s=0.2)
