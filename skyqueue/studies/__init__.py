"""Many plans at once: `compare`, `sweep` and `reproduce`.

Each states one or more grids. A grid is a list of trials, which run here, on local processes or on
a cluster. The outcome of each is saved under a digest of all that it depends on.
"""
