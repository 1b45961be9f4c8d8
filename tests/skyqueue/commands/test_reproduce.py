import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import skyqueue
from skyqueue.commands.reproduce import paper as papers
from skyqueue.commands.reproduce.checks import Checker
from skyqueue.commands.reproduce.choice import with_only
from skyqueue.commands.reproduce.claims import Finding, judge_claim
from skyqueue.commands.reproduce.paper import (
    Claim,
    Experiment,
    PaperReading,
    paper_names,
    read_paper,
)
from skyqueue.commands.reproduce.quantities import FACTS
from skyqueue.commands.reproduce.variants import Variant, variants_of
from skyqueue.commands.reproduce.verdicts import verdict_of
from skyqueue.replay.inputs import document_of
from skyqueue.study.grid import Design, grid_of
from skyqueue.study.manifest import GridResults
from skyqueue.study.trial import TrialResult

SAVED = Path(__file__).parents[2] / "saved"
DESIGN = Design(
    "any", {"load": [1, 2]}, 0, 4, ["ours", "theirs"], [], [], "fast", None, 0.02, False
)
LAYOUTS = (1.0, 3.0, 10.0, 30.0)
BEATS = {"of": [{"method": "ours"}], "over": [{"method": "theirs"}], "expect": "lower"}

PAPER = """
citation = "a test"
feasible_only = true
notes = []
causes.shannon = "A rate rises with the power."
readings.small = { says = "tasks are small.", key = "devices.task_size", settings."devices.task_size" = "1 Mbit" }
ranges."radio.absorption" = { why = "unprinted", values = [0.001] }
labels = { "devices.power" = "transmit power", objective = "delay" }
experiments.power = { title = "Power", map = "Fig. 1", figures."Fig. 2" = {}, methods = ["uao"], settings = { "devices.count" = 4, "radio.absorption" = 0.002 }, draws = 9, quick.draws = 5, vary."devices.power" = [0.1, 1] }

[[claims]]
figure = "1"
says = "More power is faster"
experiment = "power"
of = [{ "devices.power" = 1 }]
over = [{ "devices.power" = 0.1 }]
expect = "lower"

[[claims]]
figure = "2"
says = "More power is slower"
experiment = "power"
of = [{ "devices.power" = 1 }]
over = [{ "devices.power" = 0.1 }]
expect = "higher"
cause = "shannon"

[[claims]]
figure = "3"
says = "A task takes under half a second"
experiment = "power"
of = [{ "devices.power" = 1 }]
expect = { most = 0.5 }

[[claims]]
figure = "Our check"
says = "A delay is positive"
is_ours = true
experiment = "power"
expect = { least = 0 }
"""  # noqa: E501


def judged(rule, ratios, layouts=LAYOUTS, status="ok"):
    """`ratios` holds ours over theirs, for each load and draw; None is a draw with no plan."""
    loads = {"load": [*range(1, len(ratios) + 1)]}
    outcomes, design = {}, replace(DESIGN, vary=loads, draws=len(layouts))
    for place in design.places():
        is_ours = place.method == "ours"
        factor = ratios[place.indices[0]][place.draw] if is_ours else 1.0
        objective = (factor or 0) * layouts[place.draw]
        solved = TrialResult("ok" if is_ours else status, objective=objective, decisions={})
        outcomes[place] = solved if factor else TrialResult("infeasible")
    claim = Claim(figure="1", says="", experiment="", **rule)
    return judge_claim(claim, Checker(GridResults(design, outcomes), FACTS))


@pytest.mark.parametrize(
    ("at_high_load", "result"),
    [
        ([0.9, 0.91, 0.89, 0.9], "holds"),
        ([1.1, 1.11, 1.09, 1.1], "fails"),
        ([1.0, 1.0, 1.0, 1.0], "fails"),
        ([0.8, 1.1, 0.9, 1.0], "unsettled"),
        ([0.9, None, None, 0.9], "unsettled"),
        ([None] * 4, "unsettled"),
    ],
)
def test_a_claim_must_hold_beyond_noise_at_every_point(at_high_load, result):
    assert judged(BEATS, [[0.5] * 4, at_high_load]).result == result


def test_a_draw_without_a_plan_is_named():
    assert "1 of 4 draws had no" in judged(BEATS, [[0.5] * 4, [0.9, None, 0.9, 0.9]]).measured


def test_no_ratio_is_formed_with_a_plan_that_breaks_constraints():
    finding = judged(BEATS, [[7.0] * 4] * 2, status="violates")
    assert (finding.result, finding.estimate.value) == ("no plan", None)


@pytest.mark.parametrize(("printed", "result"), [(2.1, "holds"), (2.4, "fails")])
def test_a_printed_figure_is_met_within_a_tenth(printed, result):
    rule = {"of": [{"method": "theirs"}], "expect": {"near": printed}}
    assert judged(rule, [[1] * 4] * 2, layouts=(2.0, 2.01, 1.99, 2.0)).result == result


@pytest.mark.parametrize(("least", "result"), [(12.5, "holds"), (17, "unsettled"), (18, "fails")])
def test_a_figure_from_one_layout_is_set_against_the_range_over_layouts(least, result):
    # Mean 11.5 and deviation 1.291, so the prediction interval ends at 11.5 + 3.182·1.291·√1.25,
    # which is 16.09; for the two checks here, t is 4.177 and the end 17.53.
    rule = {"of": [{"method": "theirs"}], "expect": {"least": least}, "one_layout": True}
    assert judged(rule, [[1] * 4] * 2, layouts=(10, 11, 12, 13)).result == result


def test_one_good_layout_does_not_establish_a_direction():
    assert judged(BEATS | {"one_layout": True}, [[0.9, 1.1, 1.1, 1.1]] * 2).result == "unsettled"


@pytest.mark.parametrize(("printed", "result"), [(0.04, "holds"), (0.54, "holds"), (0.6, "fails")])
def test_in_a_saved_reproduction_saving_more_is_still_no_failure(printed, result):
    rule = BEATS | {"across": "least", "expect": {"saves": printed}}
    assert judged(rule, [[0.9] * 4, [0.5] * 4]).result == result


@pytest.mark.parametrize(
    ("printed", "least_ratios", "word"),
    [
        (0.54, [0.5], "reproduced"),
        (0.044, [0.5], "direction only"),
        (0.6, [0.5], "direction only"),
        (0.044, [None, 0.5], "direction only"),
        (0.044, [0.5, 0.956], "depends on"),
        (0.044, [0.5, 1.2], "not reproduced"),
        (0.044, [1.2], "not reproduced"),
    ],
)
def test_a_saving_of_another_size_confirms_only_the_direction(printed, least_ratios, word):
    rule = BEATS | {"across": "least", "expect": {"saving": printed}, "one_layout": True}
    findings = [judged(rule, [[1.5] * 4, [least] * 4]) for least in least_ratios]
    assert findings[-1].estimate.value == pytest.approx(least_ratios[-1])
    assert verdict_of(under(*findings)).word == word


@pytest.mark.parametrize(("curve", "ratio"), [((1, 4, 7), 1), ((1, 4, 16), 4 / 8.5)])
def test_linear_growth_is_judged_against_the_line_through_the_ends(curve, ratio):
    ends = {"over": [{"load": 1}, {"load": 3}], "divisor": "mean", "expect": {"near": 1}}
    finding = judged({"of": [{"method": "ours", "load": 2}], **ends}, [[y] * 4 for y in curve])
    assert finding.estimate.value == pytest.approx(ratio)
    assert finding.result == ("holds" if ratio == 1 else "fails")


def test_a_claim_about_a_method_that_was_not_run_says_so():
    finding = judged(BEATS | {"over": [{"method": "slow"}]}, [[0.5] * 4] * 2)
    assert finding.result == "not run" and "leaves out slow" in finding.measured


def under(*findings, is_in_range=False):
    keys = ("", "first", "second")
    return [
        (Variant(key or "preset", PaperReading(says="", key=key), is_in_range and bool(key)), each)
        for key, each in zip(keys, findings, strict=False)
    ]


@pytest.mark.parametrize(
    ("results", "word", "keys"),
    [
        (["holds", "holds", "unsettled"], "reproduced", ()),
        (["fails", "fails", "no plan"], "not reproduced", ()),
        (["fails", "fails", "holds"], "depends on", ("second",)),
        (["holds", "fails", "holds"], "depends on", ("first",)),
        (["unsettled", "fails", "holds"], "depends on", ("first", "second")),
        (["fails", "fails", "not run"], "inconclusive", ()),
        (["fails", "unsettled", "fails"], "inconclusive", ()),
        (["no plan", "no plan"], "inconclusive", ()),
    ],
)
def test_a_claim_is_not_reproduced_only_if_it_fails_under_every_reading(results, word, keys):
    verdict = verdict_of(under(*(Finding(result, "") for result in results)))
    assert (verdict.word, verdict.keys) == (word, keys)


@pytest.mark.parametrize(("is_in_range", "word"), [(True, "depends on"), (False, "not reproduced")])
def test_a_figure_between_the_ends_of_a_range_is_not_refuted(is_in_range, word):
    low, high = (judged(BEATS | {"expect": {"near": 1}}, [[each] * 4] * 2) for each in (0.5, 2))
    assert verdict_of(under(low, high, is_in_range=is_in_range)).word == word


def test_a_figure_between_two_readings_is_not_refuted_while_a_range_could_reach_it():
    low, high = (judged(BEATS | {"expect": {"near": 1}}, [[each] * 4] * 2) for each in (0.5, 2))
    humid = Variant("humid", PaperReading(says="", key="humidity"), is_in_range=True)
    verdict = verdict_of([*under(high, low), (humid, high)])
    assert verdict.word == "inconclusive" and "another value of humidity" in verdict.remark
    assert verdict_of([*under(high, high), (humid, high)]).word == "not reproduced"


@pytest.mark.parametrize(("reaching", "word"), [(1, "inconclusive"), (2, "depends on")])
def test_a_figure_that_few_layouts_reach_depends_on_no_key(reaching, word):
    rule = {"of": [{"method": "theirs"}], "expect": {"most": 95}, "one_layout": True}
    met, missed = (
        judged(rule, [[1] * 20] * 2, layouts=[90] * n + [100] * (20 - n)) for n in (reaching, 0)
    )
    assert (met.result, missed.result) == ("holds", "fails")
    assert verdict_of(under(met, missed)).word == word


@pytest.mark.parametrize(
    ("result", "word"),
    [("holds", "reproduced"), ("unsettled", "depends on"), ("not run", "reproduced")],
)
def test_a_win_that_only_our_start_shows_depends_on_the_start(result, word):
    printed = Variant("as-printed", PaperReading(says="", key="the start", must_hold=True))
    assert verdict_of([*under(Finding("holds", "")), (printed, Finding(result, ""))]).word == word


def test_a_failure_that_may_be_ours_settles_nothing():
    verdict = verdict_of(under(Finding("fails", "")), caveat="our start")
    assert (verdict.word, verdict.remark) == ("inconclusive", "our start")


@pytest.mark.parametrize("system", paper_names())
def test_every_claim_names_only_what_its_valid_experiment_has(system):
    paper = read_paper(system)
    assert paper.feasible_only
    for name, stated in paper.experiments.items():
        assert {*(stated.quickened().under or ())} <= {*paper.readings, *paper.ranges}
        for variant in variants_of(paper, stated, ()):
            changes = stated.settings | variant.reading.settings
            document = document_of(variant.reading.preset or system, changes, 0)
            claims = [each for each in paper.claims if each.experiment == name]
            run = variant.narrowed(stated, claims)
            options = run.model_dump(include={"vary", "replays"})
            methods = [*map(variant.method, run.methods)]
            grid = grid_of(document, engine="fast", tasks=1, draws=1, methods=methods, **options)
            first = replace(grid.design, vary={k: v[:1] for k, v in run.vary.items()})
            assert (grid if variant.name == "preset" else replace(grid, design=first)).keys()
            checker = Checker(GridResults(grid.design, {}), {})
            assert not any(checker.absent(variant.restated(each)) for each in claims)
    for claim in paper.claims:
        named = {each.get("quantity", "objective") for each in (*claim.of, *claim.over)}
        assert named <= {*FACTS, *paper.quantities} and claim.experiment in paper.experiments
        assert claim.cause is None or claim.cause in paper.causes


@pytest.mark.parametrize("system", paper_names())
def test_every_curve_has_a_figure_of_the_paper_and_words_for_its_axes(system):
    paper = read_paper(system)
    for experiment in paper.experiments.values():
        assert bool(experiment.figures) == bool(experiment.vary)
        assert {*experiment.vary} <= {*paper.labels}
        for figure in experiment.figures.values():
            named = {figure.shows, figure.over or "objective"}
            assert named <= {*paper.labels} & {*FACTS, *paper.quantities}
            assert {*figure.methods} <= {*experiment.methods}


@pytest.mark.parametrize(
    ("rule", "methods", "loads"),
    [
        (BEATS, ["ours", "theirs"], [1, 2, 3]),
        ({"of": [{"load": 3}], "over": [{"load": 1}]}, ["ours", "theirs", "best"], [1, 3]),
        ({"of": [{"method": "ours", "load": 2}], "over": [{"quantity": "bound"}]}, ["ours"], [2]),
    ],
)
def test_another_reading_runs_only_what_the_claims_read(rule, methods, loads):
    claim = Claim(figure="", says="", experiment="", **{"expect": "lower", **rule})
    whole = Experiment(
        title="",
        methods=["ours", "theirs", "best"],
        vary={"load": [1, 2, 3]},
        draws=9,
        draws_under=4,
    )
    reading = PaperReading(says="", key="")
    run = Variant("other", reading).narrowed(whole, [claim])
    assert (run.methods, run.vary, run.draws) == (methods, {"load": loads}, 4)
    assert Variant("preset", reading).narrowed(whole, [claim]) == whole


@pytest.fixture
def small_paper(tmp_path, monkeypatch):
    (tmp_path / "thz-relay.toml").write_text(PAPER)
    monkeypatch.setattr(papers, "PAPERS", tmp_path)


@pytest.mark.usefixtures("small_paper")
def test_a_reproduction_ends_with_a_verdict_on_each_claim(tmp_path):
    result = skyqueue.reproduce("thz-relay", quick=True, workers=1, out=tmp_path / "study")
    verdicts = ["reproduced", "not reproduced", "depends on devices.task_size", "agrees"]
    assert list(result.summary().verdict) == verdicts
    assert result.sentences()[0].startswith("Of 3 claims of a test: 1 reproduced, 1 depending")
    assert set(result.readings.reading) == {"preset", "small", "radio.absorption = 0.001"}
    assert "The cause for 1 claim (2): A rate rises with the power." in result.sentences()
    assert set(result.experiments["power (small)"].table.draw) == {0, 1, 2, 3, 4}
    assert skyqueue.load(result.folder).to_json() == result.to_json()


@pytest.mark.usefixtures("small_paper")
def test_a_figure_has_the_papers_number_words_on_its_axes_and_the_sweeps_means():
    result = skyqueue.reproduce("thz-relay", quick=True, workers=1)
    _, first, power = result._sections()
    assert first.exhibits[0].figure.get_suptitle().startswith("Fig. 1. ")
    figure, means = power.exhibits[0].figure, result.experiments["power"].summary()
    axes = figure.axes[0]
    assert figure.get_suptitle().startswith("Fig. 2. ")
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("transmit power (W)", "delay (s)")
    expected = [float(each.split()[0]) for each in means.predicted]
    assert list(axes.containers[0][0].get_ydata()) == pytest.approx(expected, rel=0.05)


@pytest.mark.usefixtures("small_paper")
def test_a_key_that_the_user_sets_holds_under_every_reading():
    settings = {"devices.task_size": "1 Mbit"}
    result = skyqueue.reproduce("thz-relay", quick=True, workers=1, settings=settings)
    assert list(result.experiments) == ["power", "power (radio.absorption = 0.001)"]
    assert result.table.verdict[2] == "reproduced"


@pytest.mark.parametrize(
    ("texts", "figures"),
    [
        (["Fig. 10"], {"Fig. 10"}),
        (["figure 8", "FIG5"], {"Fig. 5", "Fig. 8"}),
        (["more transmit power"], {"Fig. 7", "Fig. 10"}),
        (["Fig. 7: More transmit"], {"Fig. 7"}),
    ],
)
def test_claims_are_chosen_by_their_figure_or_words(texts, figures):
    chosen = with_only(read_paper("flying-cloudlet"), texts)
    assert {claim.figure for claim in chosen.claims} == figures
    assert {claim.experiment for claim in chosen.claims} == {*chosen.experiments}


@pytest.mark.parametrize("text", ["Fig. 1", "", "?"])
def test_a_text_that_matches_no_claim_is_refused_with_the_claims(text):
    with pytest.raises(skyqueue.InputError, match=r"(?s)no claim matches.*Fig\. 8: A longer loop"):
        skyqueue.reproduce("flying-cloudlet", claims=["Fig. 8", text])


@pytest.mark.usefixtures("small_paper")
def test_a_chosen_claim_runs_only_its_own_points(tmp_path):
    options = {"quick": True, "workers": 1, "out": tmp_path / "study", "report": False}
    result = skyqueue.reproduce("thz-relay", claims="half a second", **options)
    assert list(result.summary().verdict) == ["depends on devices.task_size"]
    assert all({*each.table["devices.power"]} == {1} for each in result.experiments.values())
    assert result.sentences()[0].startswith("Of the claims of a test with 'half a second': 0 rep")
    assert skyqueue.load(result.folder).to_json() == result.to_json()


def test_a_reproduction_of_the_first_release_keeps_its_verdicts(tmp_path):
    shutil.unpack_archive(SAVED / "reproduction-1.zip", tmp_path)
    saved, opened = json.loads((tmp_path / "results.json").read_text()), skyqueue.load(tmp_path)
    assert [row["verdict"] for row in saved["table"]] == ["not reproduced", "reproduced"]
    for before, now in zip(saved["table"], opened.to_json()["table"], strict=True):
        assert {key: now[key] for key in before} == pytest.approx(before)
    assert opened.sentences() == saved["findings"]


def test_a_system_without_a_paper_is_refused():
    with pytest.raises(skyqueue.InputError, match="no paper for 'network'"):
        skyqueue.reproduce("network")
