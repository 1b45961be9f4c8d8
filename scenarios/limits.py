"""The largest inputs that are accepted. Each is checked before memory is spent on it."""

ENTITIES = 10_000
"""Devices, UAVs, servers, sources or stations in one table."""

SLOTS = 10_000
"""Slots in a period, sub-bands, or pieces of a rate profile."""

UNITS = 1_000_000
"""Units or waiting places of one station."""

NESTING = 8
"""Forks within forks."""

SWEEP_POINTS = 100_000
"""Points of one sweep, with all draws and methods."""

TASKS = 10**11
"""Tasks in one replay."""
