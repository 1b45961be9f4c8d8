"""An answer about a tail, as the rows and sentences of its result."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from skyqueue.analysis.claims import DelayLaw
from skyqueue.analysis.wording import amount
from skyqueue.optim.system import Violation
from skyqueue.replay.rare.answer import Answer
from skyqueue.replay.rare.question import Question
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.scenarios.plumbing.grammar import in_a_row
from skyqueue.sim.rare.inputs import MissCause

Rows = list[dict[str, Any]]

_RESOLVED = 1e-7
_UNRESOLVED = " (a law that is inverted numerically, as some built-in ones are, is good to 1e-8)"
_MOST_CURED = 0.5
_SOME_FALL = 0.05


def described(
    question: Question, found: Answer, laws: Sequence[DelayLaw], violations: Sequence[Violation]
) -> dict[str, Any]:
    """The keys of the result that say what was found."""
    deadline = found.value if question.probability else question.deadline
    causes, stations = _causes(found), _sums((w, m.stations) for w, _, m in found.misses)
    sources = _sums((weight, {source: 1.0}) for weight, source, _ in found.misses)
    laws = list({law.model: law for law in reversed(laws)}.values())[::-1]
    delay = sum(weight * each.delay for weight, _, each in found.misses)
    findings = [
        _main_finding(question, found),
        *(
            _against(law, found, deadline)
            for law in laws
            if deadline and len(found.deadlines) and found.rare
        ),
        *_about_misses(delay, causes, stations, sources),
        *(f"The plan is infeasible: {violation}." for violation in violations[:1]),
        *_about_effort(question, found),
    ]
    return {
        "goal": "min deadline_miss",
        "bottleneck": next(iter(stations), None),
        "sought": "deadline" if question.probability else "probability",
        "source": question.source,
        "deadline": deadline,
        "probability": question.probability or found.value,
        "low": found.low,
        "high": found.high,
        "note": found.doubt,
        "delay": delay or None,
        "tasks": found.tasks,
        "repeats": found.repeats,
        "findings": findings,
        "curve": _curve(found),
        "theory": [row for law in laws for row in _theory(law, found.deadlines)],
        "causes": causes,
        "stations": [{"station": name, "delay": each} for name, each in stations.items()],
        "sources": [{"source": name, "share": each} for name, each in sources.items()],
    }


def _sums(weighted: Iterable[tuple[float, dict[str, float]]]) -> dict[str, float]:
    """The weighted sum for each key, the largest first."""
    sums: dict[str, float] = defaultdict(float)
    for weight, values in weighted:
        for key, value in values.items():
            sums[key] += weight * value
    return dict(sorted(sums.items(), key=lambda pair: -pair[1]))


def _causes(found: Answer) -> Rows:
    """The one whose absence shortens the delay most comes first."""
    rows: Rows = [
        {
            "cause": cause.value,
            "delay_without": sum(w * m.without.get(cause, m.delay) for w, _, m in found.misses),
            "cured": sum(w * m.cured.get(cause, 0) for w, _, m in found.misses),
        }
        for cause in MissCause
        if any(cause in each.without for _, _, each in found.misses)
    ]
    return sorted(rows, key=lambda row: row["delay_without"])


def _curve(found: Answer) -> Rows:
    rows: Rows = [{"deadline": each} for each in found.deadlines.tolist()]
    bands = {("probability", "low", "high"): found.rare}
    bands["plain", "plain_low", "plain_high"] = found.plain
    for names, band in bands.items():
        for row, *values in zip(rows, *band[:3], strict=True) if band else ():
            row.update(zip(names, values, strict=True))
    return rows


def _survival(law: DelayLaw, deadlines: Floats) -> Floats:
    chances = np.asarray(law.survival(deadlines), float)
    if chances.shape != deadlines.shape:
        raise InputError(f"formula {law.model}: its survival must give a chance for each delay")
    return chances


def _theory(law: DelayLaw, deadlines: Floats) -> Iterator[dict[str, Any]]:
    chances = _survival(law, deadlines) if len(deadlines) else deadlines
    for deadline, chance in zip(deadlines, chances, strict=True):
        yield {"model": law.model, "claim": law.claim, "deadline": deadline, "probability": chance}


def _main_finding(question: Question, found: Answer) -> str:
    task = f"task of {question.source}" if question.source else "task"
    if found.doubt:
        return f"There is no estimate and no interval: {found.doubt}."
    if question.probability is None:
        stated = question.deadline and f"a deadline of {amount(question.deadline, 's')}"
        return (
            f"A {task} misses {stated or 'its own deadline'} with a chance of "
            f"{found.value:.3g} (95% interval {found.low:.3g} to {found.high:.3g})."
        )
    return (
        f"The deadline that a {task} misses with a chance of {question.probability:g} is "
        f"{amount(found.value, 's')} (95% interval {amount(found.low)} to {amount(found.high)})."
    )


def _against(law: DelayLaw, found: Answer, deadline: float) -> str:
    assert found.rare
    predicted = float(_survival(law, np.array([deadline]))[0])
    low, high = (float(np.interp(deadline, found.deadlines, ends)) for ends in found.rare[1:3])
    where = "below" if predicted < low else "above" if predicted > high else "within"
    value = "no number" if math.isnan(predicted) else f"{predicted:.3g}, {where} the interval"
    caveat = "" if where == "within" or predicted > _RESOLVED else _UNRESOLVED
    return f"For that deadline, {law.model} ({law.claim}) gives a chance of {value}{caveat}."


def _about_misses(
    delay: float, causes: Rows, stations: dict[str, float], sources: dict[str, float]
) -> Iterator[str]:
    if not stations:
        return
    station, seconds = next(iter(stations.items()))
    place = f", of which {amount(seconds, 's')} at {station}" if len(stations) > 1 else ""
    yield f"A task that misses it takes {amount(delay, 's')} on average{place}."
    needed = [row for row in causes if row["cured"] > _MOST_CURED]
    if met := [r for r in needed if r["delay_without"] < (1 - _SOME_FALL) * delay] or needed:
        parts = (f"{r['cause']} ({amount(r['delay_without'], 's')} without)" for r in met)
        yield f"Typically it met {in_a_row(parts)}."
    if len(sources) > 1:
        source, share = next(iter(sources.items()))
        yield f"The source with most misses is {source}, which has {share:.0%} of them."


def _about_effort(question: Question, found: Answer) -> Iterator[str]:
    if found.value == 0 and question.probability is None:
        yield "No task was seen to miss it; a larger max_tasks would lower the upper end."
    elif found.precision > question.precision:
        yield (
            f"The chance is known to ±{found.precision:.0%}, not to ±{question.precision:.0%}; "
            "a larger max_tasks would narrow it."
        )
    if found.counted_since:
        yield (
            f"The misses were counted among {found.tasks:,} tasks on the {question.engine} engine, "
            f"since {found.counted_since}."
        )
    elif found.rare and not found.repeats:
        remedy = "ask about one source" if len(question.sources) > 1 else "raise max_tasks"
        yield (
            f"The misses were counted among {found.tasks:,} tasks on the {question.engine} engine, "
            "which is less work here than subset simulation for every source. To see what late "
            f"tasks met, {remedy}."
        )
    elif found.rare:
        yield (
            f"The interval is from {found.repeats:,} independent repeats. In all, "
            f"{found.tasks:,} tasks were replayed on the {question.engine} engine."
        )
