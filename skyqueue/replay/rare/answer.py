"""The answer to a question about a tail."""

import math
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from skyqueue.replay.rare import doubts
from skyqueue.replay.rare.counting import count, tasks_for
from skyqueue.replay.rare.curves import crossings, first_below
from skyqueue.replay.rare.plain import PlainSample, plain_run
from skyqueue.replay.rare.question import LEAST_CHANCE, Question
from skyqueue.replay.rare.sampling import ConfidenceBand, Sampling
from skyqueue.replay.rare.survey import StratumPilot, is_capped, rough_chance, rough_chances, survey
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.sim.rare.repeats import Misses

_LEAST_LOST = 0.03
_POINTS = 60
_FINE_POINTS = 400
_ROUGHEST = 0.5
_TOO_MANY_DROPS = "tasks are dropped about that often or more, so no deadline is missed so seldom"


@dataclass(frozen=True, eq=False)
class Answer:
    """What was sought, with its 95% interval; all NaN if there is a `doubt`.

    Attributes:
        deadlines: Those of the bands `rare` and `plain`.
        misses: What was seen of tasks that missed, with the share of all misses and the source.
        precision: The half-width of the chance's interval, as a share of the chance.
        repeats: 0 if the misses were counted in a long plain replay; `rare` is then its band.
        is_negligible: The only doubt is that the chance is too small to measure.
        counted_since: Why subset simulation was not possible, if the misses were counted for that.
    """

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    doubt: str = ""
    deadlines: Floats = field(default_factory=lambda: np.empty(0))
    rare: ConfidenceBand | None = None
    plain: ConfidenceBand | None = None
    misses: tuple[tuple[float, str, Misses], ...] = ()
    precision: float = math.nan
    tasks: int = 0
    repeats: int = 0
    is_negligible: bool = False
    counted_since: str = ""


def answer(question: Question) -> Answer:
    """Estimate what is sought, and check the estimate.

    Raises:
        InputError: The network has a part that the method cannot vary.
    """
    doubts.refuse_unsupported(question.network)
    if doubt := next(doubts.about_steadiness(question.network), ""):
        return Answer(doubt=doubt)
    if not (why := next(doubts.about_windows(question), "")):
        try:
            return _by_subsets(replace(question, network=doubts.refusing_drops(question.network)))
        except doubts.TurnedAwayError as error:
            why = str(error)
    return _by_counting(question, plain_run(question), why)


def _by_subsets(question: Question) -> Answer:
    plain = plain_run(question)
    if doubt := next(doubts.about_model(question, plain), ""):
        return _withheld(doubt, plain)
    begun = survey(question, plain)
    was_stopped = is_capped(begun.first)
    is_too_much = was_stopped or begun.work > question.budget
    if is_too_much and (found := _instead_of_pilots(question, plain, begun.first)):
        return found
    if question.max_tasks and begun.work > question.max_tasks:
        doubt = (
            f"the pilots for its {len(question.sources)} sources would take "
            f"{'over' if was_stopped else 'about'} {begun.work:.1g} tasks, which is beyond "
            "--max-tasks; raise that, or name a --source"
        )
        return _withheld(doubt, plain)
    parts = begun.first + begun.others()
    if doubt := next(doubts.about_pilots(parts), ""):
        return _withheld(doubt, plain)
    deadline = question.deadline or _rough_deadline(parts, (question.probability or 0) / 2)
    if math.isinf(deadline):
        return _withheld(_TOO_MANY_DROPS, plain)
    if question.probability is None:
        deadlines = np.linspace(0, deadline, _POINTS + 1)
    else:
        deadlines = _around(_rough_deadline(parts, 10 * question.probability), deadline)

    def focus(band: ConfidenceBand) -> int:
        if question.probability is None:
            return len(deadlines) - 1
        return max(first_below(band.chance, question.probability) - 1, 0)

    sampling = Sampling(question, parts, deadlines, deadline, focus)
    sampling.run()
    return _judged(sampling, plain, focus(sampling.band()))


def _judged(sampling: Sampling, plain: PlainSample, at: int) -> Answer:
    """The upper end allows for what short windows and plateaus may have hidden."""
    question, deadlines, found = sampling.question, sampling.deadlines, sampling.band()
    chance = float(found.chance[at])
    if found.high[at] + doubts.unseen(sampling) < LEAST_CHANCE / 10:
        doubt = f"the chance seems to be below {LEAST_CHANCE / 10:g}, which is beyond its reach"
        return replace(_withheld(doubt, plain), is_negligible=True)
    reasons = chain(doubts.about_repeats(sampling, at), doubts.against_plain(sampling, plain, at))
    if doubt := next(reasons, ""):
        return _withheld(doubt, plain)
    precision = float(found.high[at] - found.low[at]) / 2 / chance
    high = found.high * (1 + max(sampling.lost(at), _LEAST_LOST)) + doubts.unseen(sampling)
    found = found._replace(high=high.clip(max=1))
    if question.probability is None:
        value, low, high_end = (float(each[at]) for each in found[:3])
    else:
        value, low, high_end = crossings(deadlines, found, question.probability)
    if math.isinf(high_end):
        doubt = "the tail is too flat there to tell which deadline is missed that often"
        return _withheld(doubt, plain)
    seen = [(w, t.part.pilot.stratum.source, m) for t in sampling.tallies for w, m in t.misses(at)]
    total = sum(weight for weight, _, _ in seen)
    return Answer(
        *(value, low, high_end, "", deadlines, found, doubts.plain_band(plain, deadlines)),
        misses=tuple((weight / total, source, each) for weight, source, each in seen if weight),
        precision=precision,
        tasks=sampling.tasks,
        repeats=sum(len(each.repeats) for each in sampling.tallies if each.found),
    )


def _by_counting(question: Question, plain: PlainSample, why: str) -> Answer:
    """Where that is the only way, it is tried even if the budget allows only a rough answer."""
    if doubt := next(doubts.about_overloads(plain, question.network.station_index), ""):
        return _withheld(doubt, plain)
    if question.probability and plain.loss >= question.probability:
        return _withheld(_TOO_MANY_DROPS, plain)
    chance = question.probability or _seen(question, plain)
    needed = tasks_for(max(chance, question.limit), max(question.precision, _ROUGHEST))
    is_worth_it = needed <= question.budget or (question.max_tasks and not chance)
    if is_worth_it and (found := _counted(question, chance)):
        return replace(found, counted_since=why)
    doubt = (
        f"{why}, so misses must be counted, but {question.budget:,} tasks are too few for that; "
        "a larger max_tasks may help"
    )
    return _withheld(doubt, plain)


def _seen(question: Question, plain: PlainSample) -> float:
    return plain.share_beyond(question.deadline) if question.deadline else plain.deadline_miss


def _instead_of_pilots(
    question: Question, plain: PlainSample, first: list[StratumPilot]
) -> Answer | None:
    """The count, if the budget is enough for the precision that was asked for."""
    chance = likely = question.probability or 0.0
    if question.deadline:
        chance = max(rough_chance(first, question.deadline), seen := _seen(question, plain))
        likely = seen or chance * len(question.sources)
    is_cheap = tasks_for(chance, question.precision) <= question.budget
    return _counted(question, likely) if is_cheap and question.scope == "all" else None


def _counted(question: Question, chance: float) -> Answer | None:
    """The answer of a long plain replay, if one within the budget gives it."""
    if not question.scope:
        return None
    found, precision, deadlines, band, tasks = count(question, question.scope, chance)
    if found.value is None or found.low is None or found.high is None:
        return None
    ends = found.value, found.low, found.high
    return Answer(*ends, "", deadlines, band, precision=precision, tasks=tasks)


def _withheld(doubt: str, plain: PlainSample) -> Answer:
    """Only the plain replay is left to show, unless that has no steady state."""
    if plain.overloads:
        return Answer(doubt=doubt)
    deadlines = np.linspace(0, plain.guess(1e-5), _POINTS + 1)
    return Answer(doubt=doubt, deadlines=deadlines, plain=doubts.plain_band(plain, deadlines))


def _rough_deadline(parts: list[StratumPilot], probability: float) -> float:
    """Where the pilots put it; infinite if drops alone are more likely."""
    longest = max(part.pilot.stratum.span.after for part in parts)
    deadlines = np.geomspace(longest / 1e4, 1.01 * longest, 1000)
    for _ in range(2):  # the second look is closer, since a tail may fall off a cliff
        if (first := first_below(rough_chances(parts, deadlines), probability)) == len(deadlines):
            return math.inf
        deadlines = np.linspace(deadlines[max(first - 1, 0)], deadlines[first], 100)
    return float(deadlines[-1])


def _around(near: float, far: float) -> Floats:
    """Deadlines from 0 to beyond `far`, with more of them where the answer is expected."""
    close = np.linspace(near, min(far + (far - near) / 2, 4 / 3 * far), _POINTS)
    return np.union1d(np.linspace(0, 4 / 3 * far, _FINE_POINTS + 1), close)
