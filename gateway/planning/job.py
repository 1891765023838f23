"""A job, as an operator or a program states it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from gateway.cutting.material import Material
from gateway.cutting.tool import DepthRange, EnteringAngle, FeedRange, NoseRadius, SpeedRange, ToolLife
from gateway.schema import AnyCase, Model, Name, NonNegative, Positive, number

MAX_STOCK_MM = 250

Objective = Literal["cost", "time", "energy"]
_Diameter = Annotated[float, number(low=0.1, high=10_000)]
_NameOrConstants = Annotated[
    Annotated[Name, Tag("[name]")] | Annotated[Material, Tag("[constants]")],
    Discriminator(lambda value: "[name]" if isinstance(value, str) else "[constants]"),
]


class StatedTool(Model):
    """What is left out comes from the material's starting tool."""

    nose_radius_mm: NoseRadius | None = None
    entering_angle_deg: EnteringAngle | None = None
    speed_m_min: SpeedRange | None = None
    feed_mm_rev: FeedRange | None = None
    depth_mm: DepthRange | None = None
    life: ToolLife | None = None

    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None}


class JobLimits(Model):
    max_power_kw: Positive | None = None
    max_torque_nm: Positive | None = None
    max_speed_rpm: Positive | None = None
    max_force_n: Positive | None = None
    max_ra_um: Positive | None = None
    max_finish_depth_mm: Positive | None = None


class Costs(Model):
    per_minute: NonNegative = 1.0
    per_edge: NonNegative = 3.0
    edge_change_min: NonNegative = 1.0
    between_passes_min: NonNegative = 0.05


class Job(Model):
    kind: Annotated[Literal["turning", "boring"], AnyCase] = "turning"
    material: _NameOrConstants
    start_diameter_mm: _Diameter
    end_diameter_mm: _Diameter
    length_mm: Annotated[float, number(low=0.01, high=50_000)]
    tool: StatedTool = StatedTool()
    limits: JobLimits = JobLimits()
    costs: Costs = Costs()
    objective: Annotated[Objective, AnyCase] = "cost"

    @model_validator(mode="before")
    @classmethod
    def _read_kind_and_grade(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        # Said first, since such a job would otherwise be faulted for the keys that its kind has no use for.
        if (kind := str(data.get("kind")).lower()) in ("facing", "grooving", "parting"):
            raise ValueError(f"kind: this release plans turning and boring, not {kind}")
        if type(data.get("material")) is int:  # 4140, typed with no quotes
            return {**data, "material": str(data["material"])}
        return data

    @model_validator(mode="after")
    def _has_stock_to_cut(self) -> Self:
        if self.stock_mm <= 0:
            raise ValueError(
                f"end_diameter_mm ({self.end_diameter_mm:g}) must be {'below' if self.outward > 0 else 'above'} "
                f"start_diameter_mm ({self.start_diameter_mm:g}) for {self.kind}"
            )
        if self.stock_mm > MAX_STOCK_MM:
            raise ValueError(f"the stock is {self.stock_mm:g} mm a side, past the limit of {MAX_STOCK_MM} mm")
        if self.objective == "cost" and self.costs.per_minute == self.costs.per_edge == 0:
            raise ValueError("costs: per_minute and per_edge are both 0, so no plan is cheaper than another")
        return self

    @property
    def outward(self) -> int:
        """1 where the stock lies outside the finished surface, -1 in a bore."""
        return -1 if self.kind == "boring" else 1

    @property
    def stock_mm(self) -> float:
        return round(self.outward * (self.start_diameter_mm - self.end_diameter_mm) / 2, 6)

    @property
    def states_every_constant(self) -> bool:
        return isinstance(self.material, Material) and len(self.tool.stated()) == len(StatedTool.model_fields)
