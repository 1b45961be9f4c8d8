import pytest

from analysis.claims import Prediction
from analysis.evidence import Overload, ReplaySummary
from analysis.findings import findings
from analysis.results import result_rows, result_table
from analysis.statistics.estimate import Estimate


def main_finding(replays, half=0.001):
    """`replays` maps names to the dropped assumptions and the objective, predicted to be 1."""
    rows, summaries = [], []
    for name, (drops, value) in replays.items():
        estimate = Estimate(value, value - half, value + half) if value else Estimate(unstable=True)
        stated = [Prediction("all", "objective", "closed-form", 1.0)]
        rows += result_rows(name, {("all", "objective"): estimate}, stated, "s", 0.02)
        overloads = () if value else (Overload("link-3", 5.2, 0.9),)
        summaries.append(ReplaySummary(name, drops, 1, 1, 0, 0, 0, 1.0, 1, "", overloads))
    return findings(result_table(rows), summaries, 0.02)[0]


def ladder(rain, wind, wind_drops=("no wind",)):
    return {
        "as-modelled": ((), 1.0),
        "rain": (("no rain",), rain),
        "wind": (wind_drops, wind),
        "live": (("no rain", "no wind"), rain and wind and rain + wind - 1),
    }


@pytest.mark.parametrize(("rain", "wind", "blamed"), [(1.3, 1.1, "no rain"), (1.1, 1.3, "no wind")])
def test_the_costliest_assumption_is_blamed(rain, wind, blamed):
    finding = main_finding(ladder(rain, wind))
    assert f"matters most is that {blamed}" in finding and "40% above" in finding


def test_an_assumption_is_charged_only_what_it_adds_to_one_that_it_needs():
    finding = main_finding(ladder(1.3, 1.4, wind_drops=("no wind", "no rain")))
    assert "(rain: +30.0%); then wind: +10.0%" in finding


def test_an_overload_outranks_any_cost():
    finding = main_finding(ladder(9.0, None))
    assert "matters most is that no wind" in finding and "link-3 is overloaded (load 5.2" in finding


def test_nothing_is_blamed_for_a_change_within_the_noise():
    assert "matters most" not in main_finding(ladder(1.05, 1.03), half=0.04)
