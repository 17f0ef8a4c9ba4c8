"""Where does Table 3 of Ibrahim et al. come from, and is infection endemic in its nine rows?"""

import math
from types import SimpleNamespace

import pandas as pd
from common import Experiment, draw_figures, panels, trace_figures
from matplotlib.ticker import LogLocator

import hivabm
import meanfield

PRINTED = {
    "Rc": [3.0385, 2.6178, 2.3462, 2.1656, 2.0464, 1.9729, 1.9365, 1.9332, 1.963],
    "Rc1": [55.7491, 117.332, 84.9945, 69.4375, 60.996, 56.355, 54.1951, 54.0069, 55.7491],
}


def without_numerator(model: meanfield.Model) -> float:
    """beta over the denominator of formula (6), with mu left out of k6."""
    p = SimpleNamespace(**model.values)
    before_aids = [p.gamma1 + p.omega, p.omega, p.gamma1 + p.sigma, p.sigma]
    leaving = [*before_aids, p.gamma2 + p.tau_u + p.delta, p.psi * p.delta]
    return p.beta / (math.prod(rate + p.mu for rate in leaving) * (p.tau_c + p.delta))


experiment = Experiment(__doc__)
rows = {row: meanfield.load("staged", scenario=f"row{row}") for row in range(1, 10)}
models = {"Rc": rows, "Rc1": {row: m.with_parameters({"delta": 0}) for row, m in rows.items()}}

table = pd.DataFrame(
    [
        (column, row, PRINTED[column][row - 1], without_numerator(model), meanfield.r0(model))
        for column in PRINTED
        for row, model in models[column].items()
    ],
    columns=["column", "row", "printed", "without_numerator", "r0"],
)
figure, axes = panels(2)
for panel, (column, part) in zip(axes, table.groupby("column"), strict=True):
    panel.plot(part["row"], part["printed"], "o", label="printed in Table 3")
    panel.plot(part["row"], part["without_numerator"], "-", label="(6) without its numerator")
    panel.plot(part["row"], part["r0"], "s-", label="(6), the next-generation value")
    panel.axhline(1, color="grey", linewidth=0.8)
    panel.set(title=column, xlabel="row of Table 3", ylabel="reproduction number", yscale="log")
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panel.yaxis.set_major_formatter("{x:g}")
    panel.minorticks_off()
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
experiment.save_table("table3", table)
experiment.save_figure("table3", figure)

INFECTED = "Eu + Ec + Iu + Ic + Au + Ac + IT"
settings = {"as printed": "Rc", "no AIDS deaths": "Rc1"}
figures = {
    f"Row {row}": (
        {label: models[column][row] for label, column in settings.items()},
        [f"({INFECTED}) / (S + {INFECTED})"],
    )
    for row in rows
}
courses = trace_figures(
    figures,
    contacts=hivabm.WellMixed(),
    people=experiment.size(10_000, quick=1_000),
    replicates=experiment.size(40, quick=12),
    years=100,
    every=2,
    seed=experiment.seed,
).assign(quantity="prevalence")
experiment.save_table("figures", courses)
experiment.save_figure("figures", draw_figures(courses, "prevalence"))
