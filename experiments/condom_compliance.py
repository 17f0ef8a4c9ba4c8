"""Is everyone using condoms half the time the same as half the people using them always?"""

import pandas as pd
from common import COLOURS, Experiment, band, panels, summarise

import hivabm
import meanfield

experiment = Experiment(__doc__)
model = meanfield.load("staged", scenario="endemic")  # compliance, alpha, is 0.5
habits = {
    "everyone, half the time": {},
    "anything from never to always": {"alpha": meanfield.Beta(1 / 3)},  # uniform
    "half the people, always": {"alpha": meanfield.AllOrNothing()},
}
worlds = {"well mixed": hivabm.WellMixed(), "partnerships": hivabm.Partnerships(2, duration=1)}
size = experiment.size(
    {"people": 10_000, "replicates": 20}, quick={"people": 1500, "replicates": 6}
)

tables = {}
figure, plots = panels(len(worlds), sharey=True)
for (world, contacts), axes in zip(worlds.items(), plots, strict=True):
    for (habit, personal), colour in zip(habits.items(), COLOURS, strict=False):
        runs = hivabm.simulate(
            model, contacts=contacts, personal=personal, years=50, seed=experiment.seed, **size
        )
        band(axes, runs.prevalence, colour, habit)
        tables[world, habit] = summarise(runs.prevalence)
    ode = runs.ode @ model.infected / runs.ode.sum(axis=1)
    axes.plot(ode, "k--", lw=1, label="the paper's ODE")
    axes.set(title=world.capitalize(), xlabel="year", ylim=(0, None))
plots[0].set(ylabel="prevalence")
figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)

experiment.save_table("condom_compliance", pd.concat(tables, names=["contacts", "condom_use"]))
experiment.save_figure("condom_compliance", figure)
