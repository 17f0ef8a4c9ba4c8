"""Epidemics on Networks: exact, on a static graph."""

import EoN
import numpy as np

from benchmarks.tools import DEGREE, regular_graph

PACKAGE = "EoN"


def prepare(work, seed):
    graph, rng = regular_graph(work.people), np.random.default_rng(seed)
    cases = rng.choice(work.people, work.initial[1], replace=False).tolist()
    rates = work.weights[1] / DEGREE["regular"], work.exits(1)[1][0]

    def run():
        times, _, infected = EoN.fast_SIS(graph, *rates, cases, tmax=work.years, rng=rng)
        yearly = np.searchsorted(times, np.arange(work.years + 1), side="right") - 1
        return infected[yearly] / work.people, len(times) - 1

    return run
