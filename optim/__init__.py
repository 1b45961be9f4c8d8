"""Closed forms, constraint checks and optimisers, one package per system."""
