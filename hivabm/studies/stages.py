"""For a study that runs in stages: a share of the progress bar and a seed for each."""

import secrets
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from meanfield.errors import check_count

Progress = Callable[[float], None] | None


def stages(progress: Progress, costs: Sequence[float]) -> list[Progress]:
    """A callback for each stage, which moves ``progress`` on in proportion to its cost."""
    if progress is None:
        return [None] * len(costs)
    edges = np.cumsum([0, *costs]) / sum(costs)

    def report(stage: int, share: float) -> None:
        progress(float(edges[stage] * (1 - share) + edges[stage + 1] * share))

    return [partial(report, stage) for stage in range(len(costs))]


def stage_seeds(seed: int | None, count: int) -> tuple[int, list[int]]:
    """The study's seed, drawn if it is ``None``, and an independent one for each stage."""
    seed = secrets.randbits(32) if seed is None else check_count("seed", seed, least=0)
    return seed, np.random.SeedSequence(seed).generate_state(count).tolist()
