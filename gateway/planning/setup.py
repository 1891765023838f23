"""Fills in what a job leaves open: the material's constants, the tool, the margins, and formula or model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

from gateway.cutting.handbook import HandbookEntry
from gateway.cutting.machine import Machine
from gateway.cutting.material import Material
from gateway.cutting.tool import Tool
from gateway.planning.job import Job
from gateway.planning.predictors import Force, FormulaEdge, MeasuredEdge, Surrogate
from gateway.planning.problem import Limit, Problem
from gateway.planning.typeable import DEPTH_STEPS_PER_MM, StepRange, steps_down, steps_up

FORCE_MODEL = "force"
# Handbook constants are rough and idle load comes on top, so a job that leans on them stays under the curve.
SHORT_JOB_CURVE_SHARE = 0.8
SHORT_JOB_FINISH_DEPTH_MM = 0.5
SHORT_JOB_RA_UM = 3.2
_MAX_MEASURED_DEPTH_MM = 0.3  # the wear and roughness data are from finishing cuts
_SLENDER_LENGTH_IN_DIAMETERS = 4


class Handbook(Protocol):
    def find(self, name: str) -> HandbookEntry: ...

    def nearest(self, material: Material) -> HandbookEntry: ...


def set_up(job: Job, machine: Machine, handbook: Handbook, models: Mapping[str, Surrogate]) -> Problem:
    if isinstance(job.material, str):
        entry = handbook.find(job.material)
        material, force_model = entry.material, models[FORCE_MODEL]
    else:
        material, force_model = job.material, None
        entry = HandbookEntry(material, handbook.nearest(material).tool)
    warnings = []
    if left_open := [name for name in Tool.model_fields if name not in job.tool.stated()]:
        warnings.append(f"Model-written starting values stand in for the tool's {', '.join(left_open)}: check them.")
    if job.length_mm > _SLENDER_LENGTH_IN_DIAMETERS * min(job.start_diameter_mm, job.end_diameter_mm):
        slender = "boring bar" if job.kind == "boring" else "part"
        warnings.append(f"The {slender} is slender and may bend or chatter. The plan does not check deflection.")
    top_rpm = min(machine.max_speed_rpm, job.limits.max_speed_rpm or math.inf)
    reachable_m_min = math.floor(math.pi * min(job.start_diameter_mm, job.end_diameter_mm) * top_rpm / 1000)
    entry = replace(entry, tool=_tool_for(job, entry.tool, reachable_m_min, warnings))
    edge = _choose_edge(job, entry, models, reachable_m_min, warnings)
    return Problem(
        job=job,
        machine=machine,
        tool=edge.tool,
        force=Force(material, edge.tool.entering_angle_deg, force_model),
        edge=edge,
        limits=_limits(job, machine, edge.tool),
        curve_share=1.0 if job.states_every_constant else SHORT_JOB_CURVE_SHARE,
        warnings=warnings,
    )


def _tool_for(job: Job, starting: Tool, reachable_m_min: int, warnings: list[str]) -> Tool:
    """A starting tool's least speed and depth are advice, so they give way to a small part or a thin cut."""
    stated = job.tool.stated()
    eased: dict[str, tuple[float, float]] = {}
    if "speed_m_min" not in stated and 1 <= reachable_m_min < starting.speed_m_min[0]:
        eased["speed_m_min"] = (reachable_m_min, starting.speed_m_min[1])
        warnings.append(
            f"At its speed limit the part is too small for the {starting.speed_m_min[0]:g} m/min that the tool "
            "should have: expect a built-up edge and a poorer finish."
        )
    thinnest_mm = min(job.stock_mm, job.limits.max_finish_depth_mm or math.inf)
    thinnest_mm = steps_down(thinnest_mm, DEPTH_STEPS_PER_MM) / DEPTH_STEPS_PER_MM
    if "depth_mm" not in stated and 0 < thinnest_mm < starting.depth_mm[0]:
        eased["depth_mm"] = (thinnest_mm, starting.depth_mm[1])
        warnings.append(f"A cut under {starting.depth_mm[0]:g} mm may rub: use a sharp finishing insert.")
    return starting.model_copy(update={**stated, **eased})


def _choose_edge(
    job: Job, entry: HandbookEntry, models: Mapping[str, Surrogate], reachable_m_min: int, warnings: list[str]
) -> FormulaEdge | MeasuredEdge:
    tool = entry.tool
    if entry.wear_model is None or entry.roughness_model is None:
        return FormulaEdge(tool)
    wear, roughness = models[entry.wear_model], models[entry.roughness_model]
    measured = {**wear.ranges, "depth_mm": (0.0, _MAX_MEASURED_DEPTH_MM)}
    overlap = {
        name: (max(getattr(tool, name)[0], measured[name][0]), min(getattr(tool, name)[1], measured[name][1]))
        for name in ("speed_m_min", "feed_mm_rev", "depth_mm")
    }
    if job.tool.life is not None:
        warnings.append("The job states the tool's life, so formulas give it and the roughness, not the models.")
    elif reachable_m_min < measured["speed_m_min"][0]:
        warnings.append(
            "The part is too small for the speeds in the models' data, so formulas give life and roughness."
        )
    elif outside := [name for name, (low, high) in overlap.items() if low > high]:
        warnings.append(f"The tool's {outside[0]} lies outside the models' data, so formulas give life and roughness.")
    else:
        warnings.append(
            "Roughness and wear are a model's best estimates for the end of the edge's life, with no margin: "
            "measure the first part."
        )
        return MeasuredEdge(tool.model_copy(update=overlap), wear, roughness)
    return FormulaEdge(tool)


def _limits(job: Job, machine: Machine, tool: Tool) -> dict[str, Limit]:
    def stated(key: str, default: float | None = None) -> Limit:
        if (value := getattr(job.limits, key)) is not None:
            return Limit(value, f"limits.{key}")
        if default is None or job.states_every_constant:
            return Limit()
        return Limit(default, f"the default limits.{key}")

    machine_speed = Limit(machine.max_speed_rpm, "machine.max_speed_rpm")
    return {
        "power": stated("max_power_kw"),
        "torque": stated("max_torque_nm"),
        "speed": min(stated("max_speed_rpm"), machine_speed, key=lambda limit: limit.value),
        "force": stated("max_force_n"),
        "roughness": stated("max_ra_um", SHORT_JOB_RA_UM),
        "finish_depth": stated("max_finish_depth_mm", _default_finish_depth_mm(job, tool)),
    }


def _default_finish_depth_mm(job: Job, tool: Tool) -> float:
    """Light, but never the reason that the stock cannot be split."""
    stock = steps_up(job.stock_mm, DEPTH_STEPS_PER_MM)
    depths = StepRange.inside(tool.depth_mm, DEPTH_STEPS_PER_MM, "tool.depth_mm")
    for finish in range(depths.least, min(depths.most, stock) + 1):
        roughing = stock - finish
        if math.ceil(roughing / depths.most) * depths.least <= roughing:
            return max(SHORT_JOB_FINISH_DEPTH_MM, finish / DEPTH_STEPS_PER_MM)
    return tool.depth_mm[1]
