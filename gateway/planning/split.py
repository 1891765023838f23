"""Splits the stock into passes.

The GA prices passes at a few diameters and depths. Dynamic programming over those prices, interpolated, then picks
the depths that add up to the stock at the least cost. Everything here counts in steps of typed depth.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gateway.cutting.formulas import Array
from gateway.errors import InfeasibleError, InputError
from gateway.planning.conditions import ConditionSearch
from gateway.planning.problem import Problem
from gateway.planning.typeable import DEPTH_STEPS_PER_MM, StepRange, steps_down, steps_up

MAX_PASSES = 200
Steps = NDArray[np.int64]

_DEPTH_KNOTS = 28
_DIAMETER_RATIO_BETWEEN_KNOTS = 1.12
_MAX_DIAMETER_KNOTS = 12
_BLOCKED_PRICE = 1e4  # in dearest passes: a blocked pass is taken only when no split does without one


def split_stock(problem: Problem) -> Steps:
    """The depths, first pass first. Stock that is no whole number of steps is rounded up."""
    stock = steps_up(problem.job.stock_mm, DEPTH_STEPS_PER_MM)
    rough, finish = _depth_ranges(problem, stock)
    rough_prices, finish_prices = _price_passes(problem, stock, rough, finish)

    # cheapest[s] is the least price of removing the last s steps, and first_depth[s] the pass to begin that with.
    cheapest = np.full(stock + 1, np.inf)
    first_depth = np.arange(stock + 1)
    cheapest[finish.least : finish.most + 1] = finish_prices
    for left in range(finish.least, stock - rough.least + 1):
        reached = slice(left + rough.least, min(left + rough.most, stock) + 1)
        prices = cheapest[left] + rough_prices.leaving(left)[: reached.stop - reached.start]
        better = np.flatnonzero(prices < cheapest[reached])
        cheapest[reached.start + better] = prices[better]
        first_depth[reached.start + better] = rough.least + better
    if math.isinf(cheapest[stock]):
        low, high = problem.tool.depth_mm
        raise InfeasibleError(
            f"tool.depth_mm blocks it: no depths from {low:g} to {high:g} mm add up to the stock of "
            f"{problem.job.stock_mm:g} mm a side with a last pass of at most {finish.most / DEPTH_STEPS_PER_MM:g} mm"
        )
    depths = []
    while stock:
        depths.append(first_depth[stock])
        stock -= first_depth[stock]
    if len(depths) > MAX_PASSES:
        raise _too_many_passes(len(depths))
    return np.array(depths)


def _too_many_passes(count: int) -> InputError:
    return InputError(f"the stock takes {count} passes or more, past the limit of {MAX_PASSES}")


def _depth_ranges(problem: Problem, stock: int) -> tuple[StepRange, StepRange]:
    tool = StepRange.inside(problem.tool.depth_mm, DEPTH_STEPS_PER_MM, "tool.depth_mm")
    least_mm = tool.least / DEPTH_STEPS_PER_MM
    if stock < tool.least:
        raise InfeasibleError(
            f"tool.depth_mm blocks it: the stock is {problem.job.stock_mm:g} mm a side, "
            f"less than the tool's least depth of {least_mm:g} mm"
        )
    if stock > MAX_PASSES * tool.most:
        raise _too_many_passes(math.ceil(stock / tool.most))
    limit = problem.limits["finish_depth"]
    deepest_finish = steps_down(min(limit.value, problem.tool.depth_mm[1]), DEPTH_STEPS_PER_MM)
    if deepest_finish < tool.least:
        raise InfeasibleError(f"{limit.owner} = {limit.value:g} blocks it: the tool's least depth is {least_mm:g} mm")
    return StepRange(tool.least, min(tool.most, stock)), StepRange(tool.least, min(deepest_finish, stock))


class _RoughPrices:
    """The price of every roughing depth, between the knots of stock left."""

    def __init__(self, stock_left_knots: Array, rows: Array, stock: int) -> None:
        self._rows = np.vstack((rows, rows[-1]))
        self._positions = np.interp(np.arange(stock + 1), stock_left_knots, np.arange(len(rows)))

    def leaving(self, stock_left: int) -> Array:
        share, row = math.modf(self._positions[stock_left])
        return np.asarray((1 - share) * self._rows[int(row)] + share * self._rows[int(row) + 1])


def _price_passes(problem: Problem, stock: int, rough: StepRange, finish: StepRange) -> tuple[_RoughPrices, Array]:
    stock_left = _stock_left_knots(problem, finish.least, max(finish.least, stock - rough.least))
    rough_knots, finish_knots = _depth_knots(rough), _depth_knots(finish)
    left = np.concatenate((np.repeat(stock_left, len(rough_knots)), np.zeros(len(finish_knots))))
    depths = np.concatenate((np.tile(rough_knots, len(stock_left)), finish_knots))
    diameters_mm = problem.diameter_left_mm(left / DEPTH_STEPS_PER_MM)
    best = ConditionSearch(problem, diameters_mm, depths / DEPTH_STEPS_PER_MM, left == 0).survey()
    prices = best.cost + (best.violation > 0) * (1 + best.violation) * _BLOCKED_PRICE * best.cost.max()

    def every_depth(depth_range: StepRange, knots: Array, knot_prices: Array) -> Array:
        return np.asarray(np.interp(np.arange(depth_range.least, depth_range.most + 1), knots, knot_prices))

    rows = prices[: -len(finish_knots)].reshape(len(stock_left), -1)
    rough_rows = np.array([every_depth(rough, rough_knots, row) for row in rows])
    return _RoughPrices(stock_left, rough_rows, stock), every_depth(finish, finish_knots, prices[-len(finish_knots) :])


def _depth_knots(depths: StepRange) -> Array:
    return np.unique(np.geomspace(depths.least, depths.most, _DEPTH_KNOTS).round())


def _stock_left_knots(problem: Problem, least: int, most: int) -> Array:
    ends_mm = problem.diameter_left_mm(np.array([least, most]) / DEPTH_STEPS_PER_MM)
    spans = math.ceil(abs(math.log(ends_mm[1] / ends_mm[0], _DIAMETER_RATIO_BETWEEN_KNOTS)))
    diameters_mm = np.geomspace(ends_mm[0], ends_mm[1], min(spans + 1, _MAX_DIAMETER_KNOTS))
    return np.asarray(np.abs(diameters_mm - problem.job.end_diameter_mm) / 2 * DEPTH_STEPS_PER_MM)
