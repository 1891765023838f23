"""A job on a machine with nothing left open: what any pass would take, and how near it comes to each limit."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gateway.cutting import formulas
from gateway.cutting.formulas import Array
from gateway.cutting.machine import Machine
from gateway.cutting.tool import Tool
from gateway.planning.job import Job
from gateway.planning.predictors import MAX_FLANK_WEAR_MM, EdgeFigures, Force, FormulaEdge, MeasuredEdge

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Limit:
    """The lowest of the limits on one figure, and whose it is."""

    value: float = math.inf
    owner: str = ""


@dataclass(frozen=True)
class Passes:
    """Candidate passes. The arrays broadcast against each other."""

    diameter_mm: Array
    depth_mm: Array
    is_last: Flags
    speed_m_min: Array
    feed_mm_rev: Array


@dataclass(frozen=True)
class Figures:
    speed_rpm: Array
    force_n: Array
    torque_nm: Array
    power_kw: Array
    edge: EdgeFigures
    cutting_time_min: Array
    time_min: Array
    cost: Array
    energy_kwh: Array
    shares_of_limits: dict[str, Array]

    def violation(self) -> Array:
        return np.asarray(sum(np.maximum(share - 1, 0) for share in self.shares_of_limits.values()))


@dataclass(frozen=True)
class Problem:
    job: Job
    machine: Machine
    tool: Tool
    force: Force
    edge: FormulaEdge | MeasuredEdge
    limits: dict[str, Limit]  # power, torque, speed, force, roughness, finish_depth
    curve_share: float  # how much of the spindle's curve a plan may use
    warnings: list[str]

    def diameter_left_mm(self, stock_left_mm: Array) -> Array:
        return self.job.end_diameter_mm + 2 * self.job.outward * stock_left_mm

    def goal(self, figures: Figures) -> Array:
        return {"cost": figures.cost, "time": figures.time_min, "energy": figures.energy_kwh}[self.job.objective]

    def evaluate(self, passes: Passes) -> Figures:
        speed_m_min, feed_mm_rev, depth_mm = passes.speed_m_min, passes.feed_mm_rev, passes.depth_mm
        speed_rpm = formulas.spindle_speed_rpm(speed_m_min, passes.diameter_mm)
        force_n = self.force.newtons(speed_m_min, feed_mm_rev, depth_mm)
        mean_diameter_mm = passes.diameter_mm + self.job.outward * depth_mm
        torque_nm = formulas.drive_torque_nm(force_n, mean_diameter_mm, self.machine.efficiency)
        power_kw = formulas.drive_power_kw(torque_nm, speed_rpm)
        max_ra_um = np.where(passes.is_last, self.limits["roughness"].value, np.inf)
        edge = self.edge.figures(speed_m_min, feed_mm_rev, depth_mm, max_ra_um)

        costs = self.job.costs
        cutting_time_min = self.job.length_mm / (feed_mm_rev * speed_rpm)
        edges_used = cutting_time_min / edge.life_min
        time_min = cutting_time_min + costs.between_passes_min + costs.edge_change_min * edges_used
        cost = costs.per_minute * time_min + costs.per_edge * edges_used
        energy_kwh = (power_kw * cutting_time_min + self.machine.base_load_allowance_kw() * time_min) / 60

        shares = {
            "power": power_kw / self.limits["power"].value,
            "torque": torque_nm / self.limits["torque"].value,
            "spindle_curve": torque_nm / (self.curve_share * self.machine.curve_torques_nm(speed_rpm)),
            "speed": speed_rpm / self.limits["speed"].value,
            "force": force_n / self.limits["force"].value,
            "roughness": edge.ra_um / max_ra_um,
        }
        if edge.wear_mm is not None:
            shares["wear"] = edge.wear_mm / MAX_FLANK_WEAR_MM
        return Figures(
            speed_rpm, force_n, torque_nm, power_kw, edge, cutting_time_min, time_min, cost, energy_kwh, shares
        )
