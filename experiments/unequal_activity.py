"""How unequal must activity be, at the same mean, for HIV to persist in `staged`?"""

import numpy as np
import pandas as pd
from common import COLOURS, Experiment, panels

import hivabm
import meanfield

experiment = Experiment(__doc__)
model = meanfield.load("staged")
cvs = experiment.size([0, 0.25, 0.5, 0.75, 1, 1.25, 1.5], quick=[0, 0.5, 1])
size = experiment.size(
    {"people": 10_000, "replicates": 16}, quick={"people": 1500, "replicates": 6}
)

rows = []
for cv in cvs:
    law = meanfield.Gamma(cv)
    split = meanfield.with_activity(model, law)
    worlds = {
        "well mixed": (hivabm.WellMixed(law), meanfield.sum_classes(meanfield.solve(split, 50))),
        "partnerships": (
            hivabm.Partnerships(degree=2, duration=1, activity=law),
            meanfield.solve_pairs(model, 50, degree=2, duration=1, activity=law),
        ),
    }
    for world, (contacts, theory) in worlds.items():
        runs = hivabm.simulate(model, contacts=contacts, years=50, seed=experiment.seed, **size)
        found, end = runs.prevalence.loc[50], theory.loc[50]
        rows.append(
            {
                "cv": cv,
                "contacts": world,
                "prevalence": found.mean(),
                "standard_error": found.sem(),
                "mean_field": end @ model.infected / end.sum(),
                "r0_well_mixed": meanfield.r0(split),
            }
        )
table = pd.DataFrame(rows)

figure, (threshold, level) = panels(2)
fine = np.linspace(0, max(cvs))
threshold.plot(fine, meanfield.r0(model) * (1 + fine**2), "k", lw=1, label="R0 × (1 + cv²)")
threshold.plot(table["cv"], table["r0_well_mixed"], "o", ms=4, label="ODE with classes")
threshold.axhline(1, color="grey", lw=0.8, ls=":")
threshold.set(title="R0, well mixed", ylabel="R0")
for (world, part), colour in zip(table.groupby("contacts", sort=False), COLOURS, strict=False):
    spread = 2 * part["standard_error"]
    level.errorbar(part["cv"], part["prevalence"], spread, fmt="o", ms=4, c=colour, label=world)
    level.plot(part["cv"], part["mean_field"], color=colour, lw=1)
level.set(title="Agents (points) and mean fields (lines)", ylabel="prevalence at year 50")
for axes in (threshold, level):
    axes.set(xlabel="coefficient of variation of activity", ylim=(0, None))
    axes.legend()

experiment.save_table("unequal_activity", table)
experiment.save_figure("unequal_activity", figure)
