"""`stress` finds where a plan breaks, and `harden` finds one that holds.

Both set a `Goal` against readings of the live replay, which `gauging` takes on a seed of their
choice, so that loads and plans are compared on the very same tasks.
"""
