"""Placing a flow diagram's boxes on a grid, so that arrows are short and seldom cross."""

import math
from collections.abc import Sequence

import numpy as np

CELL = np.array([2.1, 1.45])
"""A grid cell's width and height, in inches."""


def place(count: int, links: Sequence[tuple[int, int]]) -> np.ndarray:
    """Each box's column and row, by simulated annealing. The same links give the same grid."""
    columns = min(5, max(count, 1))
    rows = 1 if count == 1 else math.ceil(count / columns) + 2
    cells = np.array([(x, y) for y in range(rows) for x in range(columns)], dtype=float)
    cost = _Cost(count, links)
    random = np.random.default_rng(0)
    best, least = np.arange(len(cells)), math.inf
    for _ in range(4):
        order, current = random.permutation(len(cells)), math.inf
        for heat in np.geomspace(4, 0.05, 220 * count):
            trial = order.copy()
            first, second = random.integers(count), random.integers(len(cells))
            trial[[first, second]] = trial[[second, first]]
            value = cost(cells[trial[:count]])
            if value < current - heat * math.log(1 - random.random()):
                order, current = trial, value
            if current < least:
                best, least = order, current
    grid = cells[best[:count]]
    return grid - grid.min(axis=0)


class _Cost:
    def __init__(self, count: int, links: Sequence[tuple[int, int]]) -> None:
        pairs = np.array(sorted(set(links)), dtype=int).reshape(-1, 2)
        self.tails, self.heads = pairs.T
        boxes = np.arange(count)
        self.apart = (boxes != self.tails[:, None]) & (boxes != self.heads[:, None])

    def __call__(self, grid: np.ndarray) -> float:
        points = grid @ [1, 1j]
        tail = points[self.tails]
        step = points[self.heads] - tail
        seen = (points - tail[:, None]) / step[:, None]  # each box, with an arrow as the unit
        beside = np.round(seen.imag * abs(step)[:, None], 9)
        blocked = self.apart & (seen.real > 0) & (seen.real < 1) & (abs(beside) < 0.4)
        straddles = beside[:, self.tails] * beside[:, self.heads] < 0
        return float(
            20 * blocked.sum()
            + 3 * (straddles & straddles.T).sum()
            + (abs(step.real) + abs(step.imag)).sum()
            + 0.7 * (step.real < 0).sum()
            + 0.25 * (step.imag < 0).sum()
            + 0.15 * (step.real == 0).sum()
            + 0.5 * np.ptp(points.imag)
            + 0.05 * abs(points - points.mean()).sum()
            + 0.3 * (abs(points[0].real - points.real.min()) + points[0].imag - points.imag.min())
        )
