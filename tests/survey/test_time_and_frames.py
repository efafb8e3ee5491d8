import random
from datetime import UTC, datetime

import pytest
from pyproj import Transformer

from survey.checks import Check, overall
from survey.geodesy import gnss_time
from survey.geodesy.coordinates import Geodetic, from_ecef
from survey.geodesy.typed_time import parse_time_s
from survey.profile import BUILT_IN, load_profile
from toolkit.messages import HyokoError


def test_coordinates_agree_with_proj():
    to_ecef, chance = Transformer.from_crs("EPSG:6667", "EPSG:6666"), random.Random(1)
    for _ in range(50):
        place = (chance.uniform(-89, 89), chance.uniform(-180, 180), chance.uniform(-100, 4000))
        expected = to_ecef.transform(*place)
        assert Geodetic(*place).ecef_m() == pytest.approx(expected, abs=1e-6)
        assert Geodetic(*place).neu_to_m(from_ecef(expected)) == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("utc", "gps"),
    [
        ("2016-12-31T23:59:59", "2017-01-01T00:00:16"),
        ("2017-01-01T00:00:00", "2017-01-01T00:00:18"),
        ("2005-04-02T00:00:00", "2005-04-02T00:00:13"),
    ],
)
def test_leap_seconds(utc, gps):
    moment = datetime.fromisoformat(utc).replace(tzinfo=UTC)
    time_s = gnss_time.from_calendar(moment)
    assert (gnss_time.iso_gps(time_s), gnss_time.to_utc(time_s)) == (gps, moment)


def test_only_advice_may_be_unknown_in_a_pass():
    passed = Check("a", "", "pass")
    assert overall([passed, Check("b", "", "unknown", advisory=True)]) == "pass"
    assert overall([passed, Check("b", "", "warn"), Check("c", "", "unknown")]) == "unknown"
    assert overall([Check("b", "", "unknown"), Check("c", "", "fail")]) == "fail"
    assert overall([]) == "unknown"


def test_changed_limits_do_not_keep_the_manuals_name(tmp_path):
    path, original = tmp_path / "profile.toml", BUILT_IN.read_text("utf-8")
    path.write_bytes(original.encode("cp932"))
    assert load_profile(path).name == "gsi-2024-draft"
    path.write_text(original.replace("18000", "60"), "utf-8")
    assert load_profile(path).name.startswith("gsi-2024-draft-edited-")
    path.write_text(original.replace("observed_s", "observd_s"), "utf-8")
    with pytest.raises(HyokoError, match="observd_s"):
        load_profile(path)


@pytest.mark.parametrize(
    "typed",
    [
        "2025-08-01 09:00",
        "２０２５/8/1 9:00",
        "2025年8月1日9時00分",
        "2025.8.1T09:00:00",
        "2025-08-01T00:00Z",
    ],
)
def test_a_typed_time_is_japans_unless_it_names_its_zone(typed):
    assert gnss_time.iso_gps(parse_time_s(typed)) == "2025-08-01T00:00:18"


@pytest.mark.parametrize(
    "typed", ["soon", "2025-08-01", "2025-02-30 09:00", "2025-08-119:00", "0001-01-01 00:00"]
)
def test_a_doubtful_time_is_refused(typed):
    with pytest.raises(HyokoError):
        parse_time_s(typed)
