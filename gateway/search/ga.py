"""A real-coded genetic algorithm that solves a batch of problems at once.

Each problem has a population of its own, and one call scores a generation of them all. Candidates rank by
violation and then by cost, so there are no penalty weights, and the best of parents and children survive.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Genes in [0, 1] of shape (problems, candidates, genes) -> cost and violation, each (problems, candidates).
Score = Callable[[Array], tuple[Array, Array]]

_MUTATION_RATE = 0.3
_MUTATION_WIDTHS = (0.2, 0.002)  # in the first and the last generation


@dataclass(frozen=True)
class Best:
    """Each problem's best candidate. Where `violation` is above 0, none was feasible."""

    genes: Array
    cost: Array
    violation: Array


def minimise(score: Score, *, problems: int, genes: int, population: int, generations: int, seed: int = 0) -> Best:
    random = np.random.default_rng(seed)
    # Starting a little outside the box puts some candidates on its faces, where optima often lie.
    parents = np.clip(random.uniform(-0.15, 1.15, (problems, population, genes)), 0, 1)
    parents, cost, violation = _survivors(parents, *score(parents), population)
    for width in np.geomspace(*_MUTATION_WIDTHS, generations):
        children = _breed(parents, float(width), random)
        child_cost, child_violation = score(children)
        parents, cost, violation = _survivors(
            np.concatenate((parents, children), axis=1),
            np.concatenate((cost, child_cost), axis=1),
            np.concatenate((violation, child_violation), axis=1),
            population,
        )
    return Best(parents[:, 0], cost[:, 0], violation[:, 0])


def _breed(ranked: Array, mutation_width: float, random: np.random.Generator) -> Array:
    """Children of populations that are sorted best first."""
    problems, population, _ = ranked.shape
    picks = random.integers(population, size=(4, population))
    winners = ranked[:, np.minimum(picks[0], picks[1])]
    # Stepping along the line between two others lets a population slide down a constraint's boundary.
    steps = random.uniform(0.3, 1.3, (problems, population, 1)) * (ranked[:, picks[2]] - ranked[:, picks[3]])
    mutated = random.random((problems, population, 1)) < _MUTATION_RATE
    return np.clip(winners + steps + mutated * random.normal(0, mutation_width, ranked.shape), 0, 1)


def _survivors(genes: Array, cost: Array, violation: Array, count: int) -> tuple[Array, Array, Array]:
    violation = np.where(np.isnan(cost) | np.isnan(violation), np.inf, violation)
    order = np.lexsort((cost, violation), axis=1)[:, :count]
    rows = np.arange(len(genes))[:, None]
    return genes[rows, order], cost[rows, order], violation[rows, order]
