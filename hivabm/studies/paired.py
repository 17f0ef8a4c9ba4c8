"""Running several setups from the same random streams, and intervals for what differs."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from hivabm.ensemble import Runs, run_replicate, workers_that_fit
from hivabm.parallel import Progress, run_all
from hivabm.setup import Setup
from hivabm.simulation import choose_seed
from meanfield.errors import check_count

CONFIDENCE = 0.95


def run_paired(
    setups: Mapping[str, Setup],
    times: np.ndarray,
    *,
    replicates: int,
    seed: int | None,
    workers: int | None,
    progress: Progress | None,
) -> dict[str, Runs]:
    """Replicates of each setup. Replicate k of one is paired with replicate k of the others."""
    count, chosen = check_count("replicates", replicates, least=2), choose_seed(seed)
    threads = min(
        workers_that_fit(each, times, count * len(setups), workers) for each in setups.values()
    )
    done = run_all(
        lambda job: run_replicate(job[1], times, chosen, job[0]),
        itertools.product(range(count), setups.values()),
        workers=threads,
        progress=progress,
    )
    return {
        name: Runs(setup, times, chosen, done[place :: len(setups)])
        for place, (name, setup) in enumerate(setups.items())
    }


def estimate(samples: np.ndarray, times: np.ndarray) -> pd.DataFrame:
    """By time, the ``mean`` of ``samples[replicate, time]``, and Student's ``low`` and ``high``.

    NaN is left out.
    """
    table = pd.DataFrame(samples, columns=pd.Index(times, name="time"), dtype=float)
    mean = table.mean()
    margin = special.stdtrit(table.count() - 1, (1 + CONFIDENCE) / 2) * table.sem()
    return pd.DataFrame({"mean": mean, "low": mean - margin, "high": mean + margin})


def estimate_ratio(top: np.ndarray, bottom: np.ndarray, times: np.ndarray) -> pd.DataFrame:
    """Like `estimate`, for the ratio of two paired means, by the delta method."""
    size = np.where(bottom.mean(axis=0) > 0, bottom.mean(axis=0), np.nan)
    ratio = top.mean(axis=0) / size
    return estimate(ratio + (top - ratio * bottom) / size, times)
