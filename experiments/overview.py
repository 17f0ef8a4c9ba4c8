"""When do agents agree with their ODE? Only when they mix well and are all alike."""

import numpy as np
import pandas as pd
from common import COLOURS, Experiment, band, panels
from matplotlib.ticker import NullFormatter, PercentFormatter

import hivabm
import meanfield

experiment = Experiment(__doc__)
model, years = meanfield.load("staged", scenario="endemic"), 40
replicates = experiment.size(
    {500: 200, 2_000: 100, 8_000: 50, 32_000: 24, 128_000: 12},
    quick={500: 48, 2_000: 32, 8_000: 16},
)
worlds = {
    "well mixed": hivabm.WellMixed(),
    "lasting partnerships": hivabm.Partnerships(degree=2, duration=1),
    "unequal activity": hivabm.WellMixed(meanfield.Gamma(cv=1)),
}
colours = dict(zip(worlds, COLOURS, strict=False))

states = meanfield.solve(model, years, every=0.5)
ode = states.loc[:, model.infected].sum(axis=1) / states.sum(axis=1)
prevalence = {
    (world, people): hivabm.simulate(
        model,
        people=people,
        contacts=contacts,
        years=years,
        every=0.5,
        replicates=count,
        seed=experiment.seed + people,
    ).prevalence
    for world, contacts in worlds.items()
    for people, count in replicates.items()
}
errors = pd.DataFrame(
    {
        "world": world,
        "people": people,
        "error": np.sqrt((runs.sub(ode, axis=0) ** 2).mean(axis=None)),
        "last_prevalence": runs.iloc[-1].mean(),
        "standard_error": runs.iloc[-1].sem(),
        "ode": ode.iloc[-1],
    }
    for (world, people), runs in prevalence.items()
)

figure, (left, middle, right) = panels(3)
figure.set_size_inches(10, 3.2)
sizes = list(replicates)
for people, shade in zip(sizes[:: len(sizes) // 2], (0.13, 0.35, 0.9), strict=True):
    low, high = prevalence["well mixed", people].quantile([0.05, 0.95], axis=1).to_numpy()
    label = f"{people:,} agents"
    left.fill_between(ode.index, low, high, color=COLOURS[0], alpha=shade, lw=0, label=label)
for world, rows in errors.groupby("world", sort=False):
    band(middle, prevalence[world, sizes[-1]], colours[world], world)
    right.loglog(rows["people"], rows["error"], "o-", color=colours[world], ms=4)
for axes in (left, middle):
    axes.plot(ode, "k--", lw=1.2, label="the paper's ODE")
    axes.set(xlabel="year", ylabel="prevalence", xlim=(0, years), ylim=(0, 0.7))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(loc="lower right")
guide = 0.8 * errors["error"].iloc[0] * (np.array(sizes) / sizes[0]) ** -0.5
right.loglog(sizes, guide, "k:", lw=1, label="slope −1/2")
right.set(xlabel="agents", ylabel="a run's distance from the ODE (points)")
right.set_xticks(sizes, [f"{people:,}" for people in sizes])
right.set_yticks([0.005, 0.01, 0.02, 0.05, 0.1, 0.2], ["0.5", "1", "2", "5", "10", "20"])
right.yaxis.set_minor_formatter(NullFormatter())
right.minorticks_off()
right.legend(loc="lower left")
left.set_title("Well-mixed agents close on the ODE", weight="bold")
middle.set_title("Other contacts lead elsewhere", weight="bold")
right.set_title("More agents do not close that gap", weight="bold")

experiment.save_table("overview", errors)
experiment.save_figure("overview", figure)
