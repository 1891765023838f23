"""The cutting model. Each formula takes plain numbers or arrays."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = float | Array

RAD_S_PER_RPM = 2 * math.pi / 60


def kienzle_force_n(kc11: float, mc: float, depth_mm: Numbers, feed_mm_rev: Numbers, angle_deg: float) -> Array:
    sine = math.sin(math.radians(angle_deg))
    return np.asarray(kc11 * depth_mm / sine * (feed_mm_rev * sine) ** (1 - mc))


def spindle_speed_rpm(speed_m_min: Numbers, diameter_mm: Numbers) -> Array:
    return np.asarray(1000 * speed_m_min / (math.pi * diameter_mm))


def cutting_power_kw(force_n: Numbers, speed_m_min: Numbers) -> Array:
    """The handbook's figure, at the tool's edge."""
    return np.asarray(force_n * speed_m_min / 60_000)


def drive_torque_nm(force_n: Numbers, mean_diameter_mm: Numbers, efficiency: float) -> Array:
    return np.asarray(force_n * mean_diameter_mm / 2000 / efficiency)


def drive_power_kw(torque_nm: Numbers, speed_rpm: Numbers) -> Array:
    return np.asarray(torque_nm * speed_rpm * RAD_S_PER_RPM / 1000)


def geometric_ra_um(feed_mm_rev: Numbers, nose_radius_mm: float) -> Array:
    return np.asarray(31.25 * feed_mm_rev**2 / nose_radius_mm)
