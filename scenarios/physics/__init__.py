"""Propagation, blockage, fading and propulsion, as pure functions in SI units."""
