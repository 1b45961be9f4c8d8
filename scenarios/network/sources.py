"""Where tasks come from."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

from skyqueue.scenarios.network.arrivals import Arrivals, Closed, Spike
from skyqueue.scenarios.network.distributions import Constant, Distribution
from skyqueue.scenarios.network.graphs import strong_groups
from skyqueue.scenarios.network.routes import (
    CHANCE_ROUNDING,
    Choice,
    Fork,
    Move,
    PerSlot,
    Repeat,
    Route,
    Visit,
    steps_of,
    visits_of,
)
from skyqueue.scenarios.plumbing.errors import InputError, name_some


@dataclass(frozen=True)
class Source:
    """A stream of tasks. A task's size is a draw from `size` times `size_factor`.

    Attributes:
        routing: When its route has ended, a task makes one of the moves from its last station, and
            so on from there. With the chance that those leave over, it is done.
        batch: How many tasks each arrival brings: a whole number.
        deadlines: What each task's deadline is drawn from, in place of one `deadline` for all.
        drops_late: A task leaves at its deadline, wherever it is.

    Raises:
        InputError: The parts do not fit together, or the routing would keep a task for ever.
    """

    name: str
    arrivals: Arrivals
    route: Route
    size: Distribution = field(default=Constant(1.0))
    size_factor: float | PerSlot = 1.0
    deadline: float | None = None
    priority: int = 0
    spikes: tuple[Spike, ...] = ()
    routing: tuple[Move, ...] = ()
    batch: Distribution | None = None
    deadlines: Distribution | None = None
    drops_late: bool = False

    def __post_init__(self) -> None:
        if problem := next(self._problems(), None):
            raise InputError(f"source {self.name!r}: {problem}")

    @property
    def is_closed(self) -> bool:
        return isinstance(self.arrivals, Closed)

    @property
    def task_rate(self) -> float:
        """Tasks per second, where `arrivals.rate` counts batches. If closed, an upper bound."""
        return self.arrivals.rate * (self.batch.mean if self.batch else 1.0)

    @property
    def has_deadline(self) -> bool:
        return self.deadline is not None or self.deadlines is not None

    def priority_of(self, visit: Visit) -> int:
        return self.priority if visit.priority is None else visit.priority

    @cached_property
    def priorities(self) -> dict[str, int]:
        """That of its first visit to each station, which a rule that looks ahead goes by."""
        return {visit.station: self.priority_of(visit) for visit in reversed(self.visits)}

    @cached_property
    def is_fixed(self) -> bool:
        """Whether a task's visits are known when it arrives: no choice, repeat or routing."""
        plain = all(isinstance(step, Visit | Fork) for step in steps_of(self.route))
        return plain and not self.routing and not self.policies

    @cached_property
    def policies(self) -> tuple[str, ...]:
        """The names of the user's functions that decide on its route."""
        steps = (step for step in steps_of(self.route) if isinstance(step, Choice | Fork))
        return tuple(step.policy for step in steps if step.policy)

    @cached_property
    def choices(self) -> tuple[Choice, ...]:
        return tuple(step for step in steps_of(self.route) if isinstance(step, Choice))

    @cached_property
    def repeats(self) -> tuple[Repeat, ...]:
        return tuple(step for step in steps_of(self.route) if isinstance(step, Repeat))

    @property
    def retries(self) -> tuple[Repeat, ...]:
        """The repeats that follow a drop."""
        return tuple(each for each in self.repeats if each.after)

    @cached_property
    def retried(self) -> dict[int, Repeat]:
        """The positions within those, each with its outermost endless repeat, or its innermost."""
        found, position = dict[int, Repeat](), 0
        for step in steps_of(self.route):
            if isinstance(step, Repeat) and step.after:
                within = (at for at, _ in enumerate(visits_of(step.steps), position))
                found |= {at: step for at in within if at not in found or found[at].attempts}
            position += isinstance(step, Visit)
        return found

    @property
    def can_drop(self) -> bool:
        """Whether the route can drop a task: by a policy, for want of attempts, or when late."""
        return bool(self.policies) or self.drops_without_policy

    @property
    def drops_without_policy(self) -> bool:
        limited = (each.attempts is not None and each.chance > 0 for each in self.repeats)
        return any(limited) or self.drops_late

    @cached_property
    def visits(self) -> tuple[Visit, ...]:
        """Those of the route, depth first, and then the `targets`. An index is a position."""
        return (*visits_of(self.route), *self.targets)

    @cached_property
    def targets(self) -> dict[Visit, int]:
        """The distinct visits that the routing leads to, with their positions."""
        first = sum(1 for _ in visits_of(self.route))
        return dict(zip(dict.fromkeys(move.to for move in self.routing), count(first)))

    @cached_property
    def moves(self) -> dict[str, list[Move]]:
        """The moves that have a chance, by the station that they start from."""
        found: dict[str, list[Move]] = defaultdict(list)
        for move in self.routing:
            if move.chance > 0:
                found[move.origin].append(move)
        return dict(found)

    @cached_property
    def predecessors(self) -> tuple[tuple[int, ...], ...]:
        """For each visit, the positions of those that can end just before it.

        On a fixed route all of them must.
        """
        found: list[set[int]] = [set() for _ in self.visits]

        def follow(route: Route, last: set[int], position: int) -> tuple[set[int], int]:
            for step in route:
                if isinstance(step, Visit):
                    found[position] |= last
                    last, position = {position}, position + 1
                elif isinstance(step, Repeat):
                    first = position
                    last, position = follow(step.steps, last, first)
                    if step.chance > 0 and step.attempts != 1:
                        follow(step.steps, last, first)
                else:
                    ends: set[int] = set()
                    for branch in step.branches:
                        end, position = follow(branch, last, position)
                        ends |= end
                    last = ends or last
            return last, position

        for position in follow(self.route, set(), 0)[0].union(self.targets.values()):
            for move in self.moves.get(self.visits[position].station, ()):
                found[self.targets[move.to]].add(position)
        return tuple(tuple(sorted(before)) for before in found)

    def stations_before(self, names: Container[str]) -> set[str]:
        """Those that can be a task's last when it comes to one of these."""
        ahead = [position for position, visit in enumerate(self.visits) if visit.station in names]
        found: set[int] = set()
        while ahead:
            new = set(self.predecessors[ahead.pop()]) - found
            found |= new
            demands = ((position, self.visits[position].demand) for position in new)
            ahead += [at for at, demand in demands if isinstance(demand, PerSlot) or not demand]
        return {self.visits[position].station for position in found}

    def _problems(self) -> Iterator[str]:
        if self.is_closed and self.batch is not None:
            yield "each member of a population sends one task at a time, so it takes no batch"
        if self.routing:
            yield from self._routing_problems()

    def _routing_problems(self) -> Iterator[str]:
        if not all(move.chance >= 0 for move in self.routing):
            yield "a chance of its routing is below 0"
        totals = {name: sum(move.chance for move in moves) for name, moves in self.moves.items()}
        for name, total in totals.items():
            if total > 1 + CHANCE_ROUNDING:
                yield f"the chances of routing from {name!r} add up to {total:g}, which is above 1"
        onward = {
            name: {move.to.station for move in self.moves[name]}
            for name, total in totals.items()
            if total >= 1 - CHANCE_ROUNDING
        }
        for group in strong_groups({name: to & onward.keys() for name, to in onward.items()}):
            if set().union(*(onward[name] for name in group)) <= set(group):
                yield (
                    f"no task can leave the loop of its routing through {name_some(group)}; "
                    "let the chances from one of them add up to less than 1"
                )
        if forked := sorted(_last_stations(self.route, in_fork=False)[0] & totals.keys()):
            yield (
                f"its route ends in a fork, so routing cannot tell whether {forked[0]!r} was a "
                "task's last station; end the route with a single station"
            )


def _last_stations(route: Route, in_fork: bool) -> tuple[set[str], bool]:
    """The stations within forks at which a route can end, and whether it can visit none at all."""
    found: set[str] = set()
    for step in reversed(route):
        if isinstance(step, Visit):
            return found | ({step.station} if in_fork else set()), False
        forks = isinstance(step, Fork)
        parts = (step.steps,) if isinstance(step, Repeat) else step.branches
        ends = [_last_stations(part, in_fork or forks) for part in parts]
        found = found.union(*(stations for stations, _ in ends))
        if not (all if forks else any)(empty for _, empty in ends):
            return found, False
    return found, True
