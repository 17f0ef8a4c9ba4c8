"""At the same mean number of partners, does it matter whether partnerships overlap?"""

import pandas as pd
from common import COLOURS, Experiment, panels

import hivabm
import meanfield

experiment = Experiment(__doc__)
model = meanfield.load("staged", parameters={"beta": 1})
caps = {"serial monogamy": 1, "at most 2 at once": 2, "no cap": None}
durations = experiment.size([0.1, 0.25, 0.5, 1, 2, 4], quick=[0.25, 1])
size = experiment.size({"people": 5000, "replicates": 16}, quick={"people": 1500, "replicates": 6})

# Degree and duration are the same under each cap, and so are the partners taken in a lifetime.
rows = []
for rule, cap in caps.items():
    for duration in durations:
        contacts = hivabm.Partnerships(degree=0.8, duration=duration, max_partners=cap)
        runs = hivabm.simulate(model, contacts=contacts, years=25, seed=experiment.seed, **size)
        found = runs.prevalence.loc[25]
        realised = runs.network[["degree", "concurrent"]].mean()
        level = {"prevalence": found.mean(), "standard_error": found.sem()}
        rows.append({"rule": rule, "duration": duration, **realised, **level})
ode = runs.ode.loc[25] @ model.infected / runs.ode.loc[25].sum()
table = pd.DataFrame(rows).assign(ode=ode)

figure, (axes,) = panels()
axes.axhline(ode, color="k", ls="--", lw=1, label="ODE")
for (rule, part), colour in zip(table.groupby("rule", sort=False), COLOURS, strict=False):
    label = f"{rule}: {part['concurrent'].mean():.0%} have several"
    spread = 2 * part["standard_error"]
    axes.errorbar(
        part["duration"], part["prevalence"], spread, fmt="o-", ms=4, c=colour, label=label
    )
axes.set(xscale="log", xlabel="mean duration of a partnership, years", ylim=(0, None))
axes.set(title="staged, beta 1, mean degree 0.8", ylabel="prevalence at year 25")
axes.set_xticks(durations, map("{:g}".format, durations))
axes.minorticks_off()
axes.legend(loc="lower left")

experiment.save_table("concurrency", table)
experiment.save_figure("concurrency", figure)
