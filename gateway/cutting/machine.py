"""The `[machine]` table, and the spindle's curve that follows from it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from gateway.cutting.formulas import RAD_S_PER_RPM, Array
from gateway.schema import Model, Name, NonNegative, Positive, number

_DEFAULT_IDLE_SHARE_OF_RATED_TORQUE = 0.04
_DEFAULT_BASE_LOAD_SHARE_OF_RATED_POWER = 0.15


class Machine(Model):
    id: Annotated[Name, Field(max_length=64)]
    rated_power_kw: Annotated[float, number(low=0.01, high=1000)]
    base_speed_rpm: Annotated[float, number(low=1, high=100_000)]
    max_speed_rpm: Annotated[float, number(low=1, high=100_000)]
    efficiency: Annotated[float, number(low=0.1, high=1)] = 0.9
    inertia_kgm2: Positive | None = None
    idle_torque_nm: NonNegative | None = None
    base_load_kw: NonNegative | None = None

    @field_validator("id")
    @classmethod
    def _fits_one_topic_level(cls, machine_id: str) -> str:
        if set(machine_id) & set("/+#") or not machine_id.isprintable():
            raise ValueError("becomes part of MQTT topics, so it must not hold /, +, # or an invisible character")
        return machine_id

    @model_validator(mode="after")
    def _base_is_below_top_speed(self) -> Self:
        if self.base_speed_rpm > self.max_speed_rpm:
            raise ValueError(
                f"base_speed_rpm ({self.base_speed_rpm:g}) is above max_speed_rpm ({self.max_speed_rpm:g})"
            )
        return self

    def curve_torque_nm(self, speed_rpm: float) -> float:
        """The continuous torque: constant up to base speed, constant power above."""
        return 1000 * self.rated_power_kw / (RAD_S_PER_RPM * max(speed_rpm, self.base_speed_rpm))

    def curve_torques_nm(self, speeds_rpm: Array) -> Array:
        return self.curve_torque_nm(0) * self.base_speed_rpm / np.maximum(speeds_rpm, self.base_speed_rpm)

    def idle_allowance_nm(self) -> float:
        """The torque that a plan leaves for turning the spindle in air."""
        if self.idle_torque_nm is not None:
            return self.idle_torque_nm
        return _DEFAULT_IDLE_SHARE_OF_RATED_TORQUE * self.curve_torque_nm(0)

    def base_load_allowance_kw(self) -> float:
        """What the machine draws beside the cut: pumps, axes and the control."""
        if self.base_load_kw is not None:
            return self.base_load_kw
        return _DEFAULT_BASE_LOAD_SHARE_OF_RATED_POWER * self.rated_power_kw
