"""Queueing theory, output statistics, verdicts, plots and the report."""
