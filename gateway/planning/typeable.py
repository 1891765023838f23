"""The steps in which a person types speed, feed and depth."""

import math
from dataclasses import dataclass

from gateway.errors import InputError

SPEED_STEPS_PER_M_MIN = 1
FEED_STEPS_PER_MM_REV = 1000
DEPTH_STEPS_PER_MM = 100
_FLOAT_SLACK = 1e-7


def steps_up(value: float, steps_per_unit: int) -> int:
    return math.ceil(value * steps_per_unit - _FLOAT_SLACK)


def steps_down(value: float, steps_per_unit: int) -> int:
    return math.floor(value * steps_per_unit + _FLOAT_SLACK)


@dataclass(frozen=True)
class StepRange:
    least: int
    most: int

    @classmethod
    def inside(cls, ends: tuple[float, float], steps_per_unit: int, key: str) -> "StepRange":
        least, most = steps_up(ends[0], steps_per_unit), steps_down(ends[1], steps_per_unit)
        if least > most:
            raise InputError(f"{key}: the range holds no multiple of {1 / steps_per_unit:g}, the step that is typed")
        return cls(least, most)
