"""How does the chance of dying out depend on R0, the cases introduced and the population's size?

The model is `staged`. Branching theory is for a large population that mixes well; the agents show
where partnerships and small numbers depart from it.
"""

import numpy as np
import pandas as pd
from common import COLOURS, Experiment, panels

import hivabm
import meanfield

experiment = Experiment(__doc__)
model = meanfield.load("staged", "endemic")
critical_beta = meanfield.critical_value(model, "beta")  # R0 is proportional to beta
worlds = {  # the contacts, and the runs for each point
    "mixed": (hivabm.WellMixed(), experiment.size(2_000, quick=300)),
    "partnerships": (hivabm.Partnerships(degree=2, duration=1), experiment.size(300, quick=50)),
}
people = experiment.size(3_000, quick=1_000)
seeds = np.random.default_rng(experiment.seed)


def with_r0(r0):
    return model.with_parameters({"beta": r0 * critical_beta})


def introductions(r0, cases):
    """A row for each kind of contacts."""
    for name, (contacts, runs) in worlds.items():
        result = hivabm.early_extinction(
            with_r0(r0),
            {"Eu": cases},
            people=people,
            contacts=contacts,
            replicates=runs,
            seed=seeds.integers(2**32),
        )
        yield {
            "r0": r0,
            "cases": cases,
            "contacts": name,
            "runs": runs,
            "undecided": result.undecided,
            "simulated": result.simulated,
            "low": result.interval[0],
            "high": result.interval[1],
            "theory": result.theory,
            "textbook": min(1, r0**-cases),
        }


r0s = experiment.size([0.7, 1.2, 1.4, 1.7, 2, 2.5, 3, 4], quick=[0.7, 2, 4])
by_r0 = pd.DataFrame(row for r0 in r0s for row in introductions(r0, 1))
counts = experiment.size([1, 2, 3, 4, 6, 8], quick=[1, 4])
by_cases = pd.DataFrame(row for n in counts for row in introductions(meanfield.r0(model), n))

sizes = experiment.size([10, 20, 30, 45, 70, 100, 150, 250], quick=[10, 40, 150])
by_size = pd.concat(
    hivabm.fade_out(
        model, sizes, years=100, contacts=contacts, replicates=runs, seed=seeds.integers(2**32)
    ).table.assign(contacts=name, runs=runs)
    for name, (contacts, runs) in worlds.items()
)


def draw(axes, table, x, y):
    for colour, (name, rows) in zip(COLOURS, table.groupby("contacts"), strict=False):
        bars = [rows[y] - rows["low"], rows["high"] - rows[y]]
        axes.errorbar(rows[x], rows[y], bars, fmt="o", ms=3.5, color=colour, label=name)
    axes.set_ylim(-0.03, 1.03)


def draw_theory(axes, x, r0s, cases):
    one_case = [meanfield.extinction_probability(with_r0(r0), {"Eu": 1}) for r0 in r0s]
    axes.plot(x, np.power(one_case, cases), "k--", lw=1, label="branching theory")
    axes.plot(x, np.minimum(1, np.power(r0s, -cases)), ":", color="grey", label="$(1/R_0)^n$")


figure, (left, middle, right) = panels(3)
draw(left, by_r0, "r0", "simulated")
draw(middle, by_cases, "cases", "simulated")
draw(right, by_size, "people", "persistence")
grid, numbers = np.linspace(0.7, 4, 34), np.arange(1, max(counts) + 1)
draw_theory(left, grid, grid, 1)
draw_theory(middle, numbers, [meanfield.r0(model)], numbers)
middle.set_xticks(numbers)
left.set(title="One new case", xlabel="$R_0$", ylabel="chance of dying out early")
middle.set(
    title=f"$R_0$ = {meanfield.r0(model):.2f}",
    xlabel="cases introduced, $n$",
    ylabel="chance of dying out early",
)
right.set(
    title="From the endemic state",
    xlabel="people at the start",
    ylabel="chance of lasting 100 years",
    xscale="log",
)
middle.legend()

experiment.save_table("by_r0", by_r0)
experiment.save_table("by_cases", by_cases)
experiment.save_table("by_size", by_size)
experiment.save_figure("extinction", figure)
