"""THz cells under UAVs that compute, or forward to one another and to satellites."""
