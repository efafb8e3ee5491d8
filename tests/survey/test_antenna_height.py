import pytest

from survey.antenna_height import ReadingPair, adopted_height_mm, antenna_checks, parse_height_mm
from survey.profile import built_in_profile
from toolkit.messages import HyokoError

LIMITS = built_in_profile().static


def verdicts(*pairs):
    return [check.verdict for check in antenna_checks([ReadingPair(*pair) for pair in pairs], LIMITS)]


@pytest.mark.parametrize(
    "typed",
    [
        "1.502",
        "1502",
        "1,502",
        "１．５０２",
        "１５０２",
        "１，５０２",
        "1。502",
        " 1.502 m",
        "1502mm",
        "1,502mm",
        "150.2cm",
        "1.5020",
    ],
)
def test_every_usual_way_to_type_a_height(typed):
    assert parse_height_mm(typed) == 1502


@pytest.mark.parametrize(
    "typed", ["", "abc", "-1.5", "nan", "inf", "1e3", "1.5.2", "150.2", "99", "1.5025", "1 502", "²"]
)
def test_what_is_not_a_height_is_refused(typed):
    with pytest.raises(HyokoError):
        parse_height_mm(typed)


@pytest.mark.parametrize(
    ("second", "verdict"), [(1503, "pass"), (1504, "fail"), (1497, "pass"), (1496, "fail")]
)
def test_each_pair_may_differ_by_three_millimetres(second, verdict):
    assert verdicts(("before", 1500, second))[0] == verdict
    assert verdicts(("after", 1500, second))[1] == verdict


@pytest.mark.parametrize(
    ("after", "verdict"), [((1503, 1503), "pass"), ((1503, 1504), "fail"), ((1497, 1496), "fail")]
)
def test_the_means_may_differ_by_three_millimetres(after, verdict):
    assert verdicts(("before", 1500, 1500), ("after", *after))[2] == verdict


def test_what_was_not_measured_is_unknown_and_gives_no_height():
    assert verdicts(("before", 1500, 1500)) == ["pass", "unknown", "unknown"]
    assert adopted_height_mm([ReadingPair("before", 1500, 1500)], LIMITS) is None


@pytest.mark.parametrize(
    ("after", "adopted"), [((1502, 1503), 1503), ((1502, 1502), 1502), ((1510, 1510), None)]
)
def test_the_mean_of_four_is_rounded_half_up(after, adopted):
    assert (
        adopted_height_mm([ReadingPair("before", 1502, 1503), ReadingPair("after", *after)], LIMITS)
        == adopted
    )


def test_a_new_pair_supersedes_a_failed_one():
    assert verdicts(("before", 1500, 1510), ("before", 1500, 1501), ("after", 1500, 1500)) == ["pass"] * 3


def test_an_implausible_height_warns():
    assert verdicts(("before", 15020, 15020))[0] == "warn"
