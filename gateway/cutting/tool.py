"""A cutting tool: its geometry, its working ranges and how long its edge lasts."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from gateway.cutting.formulas import Array, Numbers
from gateway.schema import Model, number


def _two_ends(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be a range of two numbers, [least, most]")
    return value


def _forwards(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"the range is backwards: write [{ends[1]:g}, {ends[0]:g}]")
    return ends


Speed = Annotated[float, number(low=1, high=5000)]
Feed = Annotated[float, number(low=0.001, high=10)]
Depth = Annotated[float, number(low=0.01, high=25)]
SpeedRange = Annotated[tuple[Speed, Speed], BeforeValidator(_two_ends), AfterValidator(_forwards)]
FeedRange = Annotated[tuple[Feed, Feed], BeforeValidator(_two_ends), AfterValidator(_forwards)]
DepthRange = Annotated[tuple[Depth, Depth], BeforeValidator(_two_ends), AfterValidator(_forwards)]
NoseRadius = Annotated[float, number(low=0.01, high=50)]
EnteringAngle = Annotated[float, number(low=5, high=175)]
_Exponent = Annotated[float, number(low=0, high=15)]


class ToolLife(Model):
    """Taylor's extended law, around one known point."""

    minutes: Annotated[float, number(low=0.01, high=100_000)]
    speed_m_min: Speed
    feed_mm_rev: Feed
    depth_mm: Depth
    speed_exponent: _Exponent
    feed_exponent: _Exponent
    depth_exponent: _Exponent

    def minutes_at(self, speed_m_min: Numbers, feed_mm_rev: Numbers, depth_mm: Numbers) -> Array:
        return np.asarray(
            self.minutes
            * (self.speed_m_min / speed_m_min) ** self.speed_exponent
            * (self.feed_mm_rev / feed_mm_rev) ** self.feed_exponent
            * (self.depth_mm / depth_mm) ** self.depth_exponent
        )


class Tool(Model):
    nose_radius_mm: NoseRadius
    entering_angle_deg: EnteringAngle
    speed_m_min: SpeedRange
    feed_mm_rev: FeedRange
    depth_mm: DepthRange
    life: ToolLife
