"""Where does the pair approximation match agents on partnerships, and where does it fail?"""

import math

import pandas as pd
from common import COLOURS, Experiment, panels

import hivabm
import meanfield

experiment = Experiment(__doc__)
models = {
    "staged, beta 0.6": meanfield.load("staged", scenario="endemic"),
    "two-sex, variant 5": meanfield.load("two-sex", scenario="variant5"),
}
shapes = experiment.size(
    [(5, 0.5), (2, 1), (1, 1), (2, 5), (1, 5), (2, math.inf), (1, math.inf)], quick=[(2, 1), (1, 5)]
)
size = experiment.size(
    {"people": 20_000, "replicates": 24}, quick={"people": 4000, "replicates": 6}
)

rows = []
for name, model in models.items():
    for degree, duration in shapes:
        contacts = hivabm.Partnerships(degree, duration)
        runs = hivabm.simulate(model, contacts=contacts, years=25, seed=experiment.seed, **size)
        pairs = meanfield.solve_pairs(model, 25, degree=degree, duration=duration).loc[25]
        found, ode = runs.prevalence.loc[25], runs.ode.loc[25]
        rows.append(
            {
                "model": name,
                "degree": degree,
                "duration": duration,
                "agents": found.mean(),
                "standard_error": found.sem(),
                "pairs": pairs @ model.infected / pairs.sum(),
                "ode": ode @ model.infected / ode.sum(),
            }
        )
table = pd.DataFrame(rows)

figure, plots = panels(len(models))
labels = [f"{degree}\n{duration:g}".replace("inf", "∞") for degree, duration in shapes]
for (name, part), axes in zip(table.groupby("model", sort=False), plots, strict=True):
    axes.plot(labels, part["ode"], "k--", lw=1, label="ODE")
    axes.plot(labels, part["pairs"], "_", ms=14, color=COLOURS[0], label="pair approximation")
    spread = 2 * part["standard_error"]
    axes.errorbar(labels, part["agents"], spread, fmt="o", ms=3, color=COLOURS[1], label="agents")
    axes.set(title=name, xlabel="degree, over duration in years", ylim=(0, None))
plots[0].set(ylabel="prevalence at year 25")
plots[1].legend(loc="lower left")

experiment.save_table("pair_approximation", table)
experiment.save_figure("pair_approximation", figure)
