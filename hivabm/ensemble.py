"""Many replicates of one setup."""

from collections.abc import Callable
from typing import Unpack

import numpy as np

from hivabm import memory
from hivabm.parallel import Progress, count_workers, run_all
from hivabm.runs import Replicate, Runs
from hivabm.setup import Setup, SetupOptions
from hivabm.simulation import Simulation, check_fit, choose_seed
from meanfield.errors import check_count
from meanfield.model import Model
from meanfield.ode import recording_times

__all__ = ["Replicate", "Runs", "run_replicate", "simulate", "workers_that_fit"]

_WORTH_FORECASTING = 1_000_000


def simulate(
    model: Model,
    *,
    years: float = 50,
    every: float = 1,
    replicates: int = 1,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[SetupOptions],
) -> Runs:
    """Run ``model`` as agents, exactly and in continuous time.

    Args:
        years, every: how long to run, and how often to record. Recording changes nothing.
        replicates, seed: replicate k depends only on the seed and k. ``runs.seed`` keeps the seed.
        workers: threads; by default, one for each core.
        progress: told the share of the work that is done.
        options: ``people``, ``contacts``, ``personal``, ``interventions``, ``introduce``,
            ``seed_cases`` and ``transmissions``, as `hivabm.setup.Setup` describes them.
    """
    setup = Setup(model, **options)
    times = recording_times(model.start, years, every)
    count, chosen = check_count("replicates", replicates), choose_seed(seed)
    threads = workers_that_fit(setup, times, count, workers)

    def on_time(time: float) -> None:
        if progress and count == 1 and years:
            progress((time - model.start) / years)

    def run(replicate: int) -> Replicate:
        return run_replicate(setup, times, chosen, replicate, on_time)

    return Runs(
        setup, times, chosen, run_all(run, range(count), workers=threads, progress=progress)
    )


def run_replicate(
    setup: Setup,
    times: np.ndarray,
    seed: int,
    replicate: int,
    on_time: Callable[[float], None] | None = None,
) -> Replicate:
    simulation = Simulation(setup, seed, replicate)
    counts, events = simulation.record(times, on_time)
    return Replicate(counts, events, simulation.network(), simulation.seeds, simulation.infections)


def workers_that_fit(setup: Setup, times: np.ndarray, replicates: int, workers: int | None) -> int:
    """How many runs memory can hold at once. A job that cannot fit at all is refused."""
    cells = replicates * (len(times) * (len(setup.initial) + len(setup.flow_names) + 2) + 50)
    memory.require(
        3 * 8 * cells,
        what=f"the results of {replicates:,} replicates at {len(times):,} times",
        hint="Ask for fewer replicates, or record less often.",
    )
    threads = count_workers(workers)
    if setup.people < _WORTH_FORECASTING:
        return threads
    return max(1, min(threads, int(memory.available() // check_fit(setup, times[-1]))))
