"""Plans a job: chooses the depths, settles each pass's speed and feed, and writes the result down."""

import math
from collections.abc import Mapping

import numpy as np

from gateway.cutting.formulas import cutting_power_kw, drive_power_kw
from gateway.cutting.machine import Machine
from gateway.errors import InfeasibleError, figure
from gateway.planning.conditions import ConditionSearch
from gateway.planning.job import Job
from gateway.planning.plan import LimitsToEnforce, Pass, Plan, Source
from gateway.planning.predictors import MAX_FLANK_WEAR_MM, Surrogate
from gateway.planning.problem import Figures, Passes, Problem
from gateway.planning.setup import Handbook, set_up
from gateway.planning.split import split_stock
from gateway.planning.typeable import DEPTH_STEPS_PER_MM, steps_down

_BINDING_SHARE = 0.99
_LOAD_HEADROOM = 1.15  # for wear and uneven stock
_SPEED_HEADROOM = 1.05
_UNITS = {"power": "kW", "torque": "Nm", "speed": "rpm", "force": "N", "roughness": "µm"}


def plan_job(job: Job, machine: Machine, handbook: Handbook, models: Mapping[str, Surrogate]) -> Plan:
    problem = set_up(job, machine, handbook, models)
    depths = split_stock(problem)
    stock_left = depths.sum() - depths.cumsum()
    diameters_mm = problem.diameter_left_mm(stock_left / DEPTH_STEPS_PER_MM)
    passes = ConditionSearch(problem, diameters_mm, depths / DEPTH_STEPS_PER_MM, stock_left == 0).settle()
    figures = problem.evaluate(passes)
    if figures.violation().any():
        raise InfeasibleError(_what_blocks(problem, figures))

    warnings = list(problem.warnings)
    if (figures.cutting_time_min > figures.edge.life_min).any():
        warnings.append("A pass outlasts an edge, so the edge has to be changed part-way along it.")
    totals = Source(kind="formula", note="Summed over the passes, with the job's costs and the edges' lives.")
    wear_mm = figures.edge.wear_mm
    return Plan(
        passes=[_written_pass(problem, passes, figures, index) for index in range(len(depths))],
        time_min=round(figures.time_min.sum(), 3),
        cost=round(figures.cost.sum(), 3),
        energy_kwh=round(figures.energy_kwh.sum(), 4),
        ra_um=_rounded_within(figures.edge.ra_um.item(-1), 2, problem.limits["roughness"].value),
        wear_mm=None if wear_mm is None else round(wear_mm.item(-1), 2),
        objective=job.objective,
        material=problem.force.material,
        tool=problem.tool,
        limits=_limits_to_enforce(problem, figures),
        sources={
            **problem.force.sources(),
            **problem.edge.sources(),
            **dict.fromkeys(("time_min", "cost", "energy_kwh"), totals),
        },
        warnings=warnings,
    )


def _rounded_within(value: float, decimals: int, limit: float) -> float:
    """Rounded to the nearest, or down where that would print a figure above its limit."""
    nearest = round(value, decimals)
    scale: int = 10**decimals
    return nearest if nearest <= limit else steps_down(limit, scale) / scale


def _written_pass(problem: Problem, passes: Passes, figures: Figures, index: int) -> Pass:
    limits, machine = problem.limits, problem.machine
    chosen = {name: getattr(passes, name).item(index) for name in ("speed_m_min", "feed_mm_rev", "depth_mm")}
    limited_by = [name for name, share in figures.shares_of_limits.items() if share.item(index) >= _BINDING_SHARE]
    if passes.is_last.item(index) and chosen["depth_mm"] + 1 / DEPTH_STEPS_PER_MM > limits["finish_depth"].value:
        limited_by.append("finish_depth")
    limited_by += [
        f"tool_{name.split('_')[0]}" for name, value in chosen.items() if value in getattr(problem.tool, name)
    ]
    speed_rpm = int(_rounded_within(figures.speed_rpm.item(index), 0, limits["speed"].value))
    max_torque_nm = min(limits["torque"].value, machine.curve_torque_nm(speed_rpm))
    max_power_kw = min(limits["power"].value, machine.rated_power_kw)
    return Pass(
        **chosen,
        diameter_mm=round(passes.diameter_mm.item(index), 6),
        speed_rpm=speed_rpm,
        force_n=int(_rounded_within(figures.force_n.item(index), 0, limits["force"].value)),
        torque_nm=_rounded_within(figures.torque_nm.item(index), 1, max_torque_nm),
        power_kw=_rounded_within(figures.power_kw.item(index), 2, max_power_kw),
        cutting_power_kw=round(cutting_power_kw(figures.force_n.item(index), chosen["speed_m_min"]).item(), 2),
        tool_life_min=round(figures.edge.life_min.item(index), 1),
        cutting_time_min=round(figures.cutting_time_min.item(index), 3),
        limited_by=limited_by or ["tool_life"],  # nothing binds: going faster would cost more in edges than it saves
    )


def _limits_to_enforce(problem: Problem, figures: Figures) -> LimitsToEnforce:
    """The plan's peaks with headroom, up to the job's limits. The drive reports idle load too, so that is added."""
    limits, machine = problem.limits, problem.machine
    idle_nm = machine.idle_allowance_nm()
    torque_nm = np.minimum(_LOAD_HEADROOM * figures.torque_nm, limits["torque"].value) + idle_nm
    power_kw = np.minimum(_LOAD_HEADROOM * figures.power_kw, limits["power"].value)
    power_kw = power_kw + drive_power_kw(idle_nm, figures.speed_rpm)
    return LimitsToEnforce(
        max_power_kw=min(math.ceil(100 * power_kw.max()) / 100, machine.rated_power_kw),
        max_torque_nm=_rounded_within(math.ceil(10 * torque_nm.max()) / 10, 1, machine.curve_torque_nm(0)),
        max_speed_rpm=min(math.ceil(_SPEED_HEADROOM * figures.speed_rpm.max()), limits["speed"].value),
    )


def _what_blocks(problem: Problem, figures: Figures) -> str:
    causes = []
    for name, shares in figures.shares_of_limits.items():
        share = float(shares.max())
        if share <= 1:
            continue
        if name == "spindle_curve":
            causes.append(
                f"the spindle's curve (machine.rated_power_kw) blocks it: the lightest cut takes "
                f"{100 * share * problem.curve_share:.0f} % of its torque, "
                f"and {100 * problem.curve_share:.0f} % is allowed"
            )
        elif name == "wear":
            causes.append(f"wear blocks it: the flank passes {MAX_FLANK_WEAR_MM} mm before the first measured time")
        else:
            limit = problem.limits[name]
            causes.append(
                f"{limit.owner} = {limit.value:g} blocks it: the nearest plan within the tool's ranges "
                f"reaches a {name} of {figure(share * limit.value)} {_UNITS[name]}"
            )
    return "; ".join(causes)
