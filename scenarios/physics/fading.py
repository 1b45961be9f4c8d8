"""Rates under Rician and Rayleigh fading."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import i0e

_NODES = 4001


@lru_cache(maxsize=4096)
def ergodic_efficiency(snr: float, rician_factor: float = 0.0) -> float:
    """E[log2(1 + snr·g)] in bit/s/Hz, for a Rician power gain g of mean 1.

    The trapezoid rule runs over the logarithm of the amplitude, where the integrand is smooth and
    vanishes at both ends.
    """
    direct = math.sqrt(rician_factor)
    amplitude = np.geomspace(max(direct - 7, 1e-7), direct + 7, _NODES)
    weight = amplitude**2 * np.exp(-((amplitude - direct) ** 2)) * i0e(2 * direct * amplitude)
    gain = amplitude**2 / (rician_factor + 1)
    return float(np.average(np.log1p(snr * gain), weights=weight) / math.log(2))
