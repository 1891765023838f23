"""The best speed and feed for passes whose diameter and depth are given: one GA problem for each pass."""

import numpy as np

from gateway.cutting.formulas import Array
from gateway.planning.problem import Flags, Passes, Problem
from gateway.planning.typeable import FEED_STEPS_PER_MM_REV, SPEED_STEPS_PER_M_MIN, StepRange
from gateway.search.ga import Best, minimise

_SURVEY_EFFORT = {"population": 20, "generations": 30}
_FINAL_EFFORT = {"population": 40, "generations": 50}
# Rounding the speed down a step frees several steps of feed, so the feed is searched further.
_NEARBY_SPEED_STEPS = np.arange(-4, 5)
_NEARBY_FEED_STEPS = np.arange(-12, 13)


class ConditionSearch:
    def __init__(self, problem: Problem, diameter_mm: Array, depth_mm: Array, is_last: Flags) -> None:
        self._problem = problem
        self._geometry = (diameter_mm[:, None], depth_mm[:, None], is_last[:, None])
        self._speeds = StepRange.inside(problem.tool.speed_m_min, SPEED_STEPS_PER_M_MIN, "tool.speed_m_min")
        self._feeds = StepRange.inside(problem.tool.feed_mm_rev, FEED_STEPS_PER_MM_REV, "tool.feed_mm_rev")

    def survey(self) -> Best:
        """What each pass would cost at best: near enough to choose depths by."""
        return self._evolve(_SURVEY_EFFORT)

    def settle(self) -> Passes:
        """The best values that can be typed, as a column with a row for each pass."""
        speed_steps, feed_steps = self._decode(self._evolve(_FINAL_EFFORT).genes[:, None])
        speed_offsets, feed_offsets = (grid.ravel() for grid in np.meshgrid(_NEARBY_SPEED_STEPS, _NEARBY_FEED_STEPS))
        speed_steps = np.clip(speed_steps.round() + speed_offsets, self._speeds.least, self._speeds.most)
        feed_steps = np.clip(feed_steps.round() + feed_offsets, self._feeds.least, self._feeds.most)
        best = np.lexsort(self._score(speed_steps, feed_steps), axis=1)[:, :1]
        return self._passes(np.take_along_axis(speed_steps, best, 1), np.take_along_axis(feed_steps, best, 1))

    def _evolve(self, effort: dict[str, int]) -> Best:
        count = len(self._geometry[0])
        return minimise(lambda genes: self._score(*self._decode(genes)), problems=count, genes=2, **effort)

    def _decode(self, genes: Array) -> tuple[Array, Array]:
        # On a logarithmic scale the limits, being power laws, are straight lines.
        speeds, feeds = self._speeds, self._feeds
        return (
            speeds.least * (speeds.most / speeds.least) ** genes[..., 0],
            feeds.least * (feeds.most / feeds.least) ** genes[..., 1],
        )

    def _passes(self, speed_steps: Array, feed_steps: Array) -> Passes:
        return Passes(*self._geometry, speed_steps / SPEED_STEPS_PER_M_MIN, feed_steps / FEED_STEPS_PER_MM_REV)

    def _score(self, speed_steps: Array, feed_steps: Array) -> tuple[Array, Array]:
        figures = self._problem.evaluate(self._passes(speed_steps, feed_steps))
        return self._problem.goal(figures), figures.violation()
