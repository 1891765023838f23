"""Force, edge life and roughness: each by a formula or by a surrogate, behind one face."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gateway.cutting.formulas import Array, Numbers, geometric_ra_um, kienzle_force_n
from gateway.cutting.material import Material
from gateway.cutting.tool import Tool
from gateway.planning.plan import Source

MAX_FLANK_WEAR_MM = 0.4  # the criterion of Basak, Dixit and Davim (2007)
_TIMES_SEARCHED = 5


class Surrogate(Protocol):
    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]: ...

    @property
    def provenance(self) -> Mapping[str, object]: ...

    def predict(self, inputs: Mapping[str, Numbers]) -> Array: ...


def _source_of(model: Surrogate) -> Source:
    return Source.model_validate({"kind": "model", **model.provenance})


@dataclass(frozen=True)
class Force:
    material: Material
    entering_angle_deg: float
    model: Surrogate | None

    def newtons(self, speed_m_min: Array, feed_mm_rev: Array, depth_mm: Array) -> Array:
        kc11, mc = self.material.kc11, self.material.mc
        if self.model is None:
            return kienzle_force_n(kc11, mc, depth_mm, feed_mm_rev, self.entering_angle_deg)
        cut = {"speed_m_min": speed_m_min, "feed_mm_rev": feed_mm_rev, "depth_mm": depth_mm}
        return self.model.predict({"kc11": kc11, "mc": mc, "entering_angle_deg": self.entering_angle_deg, **cut})

    def sources(self) -> dict[str, Source]:
        formula = Source(kind="formula", note="Kienzle's law, with the job's constants.")
        source = _source_of(self.model) if self.model else formula
        return dict.fromkeys(("force_n", "torque_nm", "power_kw", "cutting_power_kw"), source)


@dataclass(frozen=True)
class EdgeFigures:
    life_min: Array
    ra_um: Array
    wear_mm: Array | None = None  # at the end of that life


@dataclass(frozen=True)
class FormulaEdge:
    tool: Tool

    def figures(self, speed_m_min: Array, feed_mm_rev: Array, depth_mm: Array, max_ra_um: Array) -> EdgeFigures:
        life_min = self.tool.life.minutes_at(speed_m_min, feed_mm_rev, depth_mm)
        return EdgeFigures(life_min, geometric_ra_um(feed_mm_rev, self.tool.nose_radius_mm))

    def sources(self) -> dict[str, Source]:
        return {
            "ra_um": Source(kind="formula", note="The marks of feed and nose radius, with a sharp edge."),
            "tool_life_min": Source(kind="formula", note="Taylor's extended law, with the tool's constants."),
        }


@dataclass(frozen=True)
class MeasuredEdge:
    """An edge lasts until its wear or its roughness passes the limit, within the times that were measured."""

    tool: Tool
    wear: Surrogate
    roughness: Surrogate

    def figures(self, speed_m_min: Array, feed_mm_rev: Array, depth_mm: Array, max_ra_um: Array) -> EdgeFigures:
        times_min = np.linspace(*self.wear.ranges["time_min"], _TIMES_SEARCHED)
        inputs = {"speed_m_min": speed_m_min[..., None], "feed_mm_rev": feed_mm_rev[..., None], "time_min": times_min}
        wear_mm = np.maximum.accumulate(self.wear.predict(inputs), axis=-1)
        ra_um = np.maximum.accumulate(self.roughness.predict(inputs), axis=-1)
        # A hair short of the limits, so that the figures at the crossing count as kept.
        spans_lived = np.minimum(
            _spans_below(wear_mm, np.asarray(MAX_FLANK_WEAR_MM * (1 - 1e-6))),
            _spans_below(ra_um, max_ra_um * (1 - 1e-6)),
        )
        lived = np.clip(spans_lived[..., None] - np.arange(_TIMES_SEARCHED - 1), 0, 1)

        def at_end_of_life(series: Array) -> Array:
            return np.asarray(series[..., 0] + (np.diff(series) * lived).sum(axis=-1))

        # The data say nothing of the nose radius, so its marks stay as a floor.
        marks_um = geometric_ra_um(feed_mm_rev, self.tool.nose_radius_mm)
        return EdgeFigures(
            at_end_of_life(times_min), np.maximum(at_end_of_life(ra_um), marks_um), at_end_of_life(wear_mm)
        )

    def sources(self) -> dict[str, Source]:
        wear = _source_of(self.wear)
        return {"ra_um": _source_of(self.roughness), "wear_mm": wear, "tool_life_min": wear}


def _spans_below(rising: Array, limit: Array) -> Array:
    """How many spans of the last axis, with a fraction, pass before a rising series crosses the limit."""
    shares = (limit[..., None] - rising[..., :-1]) / np.maximum(np.diff(rising), 1e-12)
    return np.asarray(np.clip(shares, 0, 1).sum(axis=-1))
