"""Rates that vary in time, and how far work gets at them."""
