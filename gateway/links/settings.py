"""The `[links]`, `[signals]` and `[commands]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from gateway.errors import quoted, suggestion
from gateway.links import units
from gateway.schema import AnyCase, Model, Name, Positive, checked_url, number

_SCHEMES = {"opcua": "opc.tcp", "mqtt": "mqtt|mqtts", "mtconnect": "http|https"}


class LinkSettings(Model):
    kind: Annotated[Literal["opcua", "mqtt", "mtconnect"], AnyCase]
    url: str
    security: Annotated[Literal["none", "sign_and_encrypt"], AnyCase] = "sign_and_encrypt"
    sampling_ms: Annotated[float, number(low=1, high=10_000)] = 100

    @field_validator("url")
    @classmethod
    def _fits_the_kind(cls, url: str, info: ValidationInfo) -> str:
        return checked_url(url, _SCHEMES[info.data["kind"]]) if "kind" in info.data else url


class Point(Model):
    """A place on a link."""

    at: Annotated[Name, Field(max_length=500)]
    link: Name | None = None
    unit: str | None = None


class Signal(Point):
    scale: Positive = 1.0
    nm_per_a: Positive | None = None
    map: dict[str, Annotated[str, AnyCase]] | None = None


class _Points(Model):
    def named(self) -> dict[str, Any]:
        return {name: point for name, point in self if point is not None}


class Signals(_Points):
    spindle_speed: Signal | None = None
    spindle_power: Signal | None = None
    spindle_torque: Signal | None = None
    spindle_current: Signal | None = None
    spindle_load: Signal | None = None
    machine_power: Signal | None = None
    feed: Signal | None = None
    feed_mode: Signal | None = None
    diameter: Signal | None = None
    tool: Signal | None = None
    program: Signal | None = None
    block: Signal | None = None
    motion: Signal | None = None
    execution: Signal | None = None
    feed_knob: Signal | None = None

    @field_validator("*")
    @classmethod
    def _suits_its_name(cls, signal: Signal | None, info: ValidationInfo) -> Signal | None:
        name = info.field_name or ""
        if signal is None:
            return None
        units.factor(name, signal.unit)
        if signal.nm_per_a is not None and name != "spindle_current":
            raise ValueError("nm_per_a belongs to spindle_current")
        if signal.map is not None and name not in units.WORD_SIGNALS:
            raise ValueError(f"only {', '.join(units.WORD_SIGNALS)} take a map")
        for word in (signal.map or {}).values():
            if name in units.VOCABULARY and word not in units.VOCABULARY[name]:
                raise ValueError(f"map: unknown value {quoted(word)}; {suggestion(word, units.VOCABULARY[name])}")
        return signal


class Commands(_Points):
    feed_factor: Point | None = None
    speed_factor: Point | None = None
    speed_cap: Point | None = None
    feed_hold: Point | None = None
    heartbeat: Point | None = None

    @field_validator("*")
    @classmethod
    def _has_a_fitting_unit(cls, point: Point | None, info: ValidationInfo) -> Point | None:
        if point is not None:
            units.factor(info.field_name or "", point.unit)
        return point

    @model_validator(mode="after")
    def _each_has_a_place_of_its_own(self) -> Self:
        owners: dict[str, str] = {}
        for name, point in self.named().items():
            if owners.setdefault(point.at, name) != name:
                raise ValueError(f"{owners[point.at]} and {name} are both at {quoted(point.at)}")
        return self
