"""Physical constants, in SI units."""

import math

MU0 = 4e-7 * math.pi
"""The permeability of vacuum."""
