"""Queueing theory: the formulas, and which of them apply to a network."""
