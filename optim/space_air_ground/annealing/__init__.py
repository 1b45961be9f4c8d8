"""Compiled simulated annealing over offloads, servers, sub-bands and UAV positions."""
