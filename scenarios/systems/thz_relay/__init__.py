"""Devices that reach M/M/s servers over THz sub-bands, directly or through hovering UAVs."""
