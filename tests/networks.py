"""Small scenarios written as dictionaries, and a way to pick rows out of their results."""


def queue(arrival_rate=6.0, **station):
    """One Poisson source at one station; by default M/M/2 at 75% load."""
    return {
        "system": "network",
        "sources": [{"name": "tasks", "arrival_rate": arrival_rate, "route": ["cpu"]}],
        "stations": [{"name": "cpu", "units": 2, "service": {"exponential": 0.25}} | station],
    }


def traced(times, **station):
    """Tasks at the given times, at one station with one unit."""
    source = {"name": "tasks", "arrivals": {"trace": {"times": times}}, "route": ["cpu"]}
    return queue(**{"units": 1} | station) | {"sources": [source]}


def row(run, metric, scope="all", replay="live", model=None):
    """The first row of a run's results that fits."""
    rows = run.results.query("metric == @metric and scope == @scope and replay == @replay")
    return (rows if model is None else rows[rows.model == model]).iloc[0]


def covers(found, truth):
    """Whether twice the 95% interval holds `truth`; by chance it fails once in thousands."""
    below, above = found.simulated - found.low, found.high - found.simulated
    return found.simulated - 2 * below <= truth <= found.simulated + 2 * above
