"""Is the eradication in Figures 4.4 and 4.5 of Bassey and Lebedev a fall in prevalence?"""

import pandas as pd
from common import Experiment, draw_figures, trace_figures

import hivabm
import meanfield

experiment = Experiment(__doc__)
variants = {number: meanfield.load("two-sex", f"variant{number}") for number in range(1, 6)}
options = {
    "people": experiment.size(10_000, quick=2_000),
    "replicates": experiment.size(40, quick=12),
    "years": 50,
    "seed": experiment.seed,
}

figures = {
    f"4.{number} Variant {number}": ({f"variant{number}": model}, list(model.names))
    for number, model in variants.items()
}
table = trace_figures(figures, contacts=hivabm.WellMixed(), **options)
table[["mean", "low", "high", "ode"]] /= 100_000  # the paper plots shares of each sex's start
experiment.save_table("figures", table)
experiment.save_figure("figures", draw_figures(table, "share of the sex's starting size"))

INFECTED, ALIVE = "(Im + Wm + If)", "(Sm + Um + Sf + Im + Wm + If)"
measures = {
    f"{INFECTED} / {ALIVE}": "infected / alive",
    f"{INFECTED} / 200000": "infected / at the start",
    f"{ALIVE} / 200000": "alive / at the start",
}
parts = [
    trace_figures(
        {f"Variant {n}, {name}": ({name: variants[n]}, list(measures)) for n in (4, 5)},
        contacts=contacts,
        **options | {"years": 30},
    )
    for name, contacts in (("well mixed", hivabm.WellMixed()), ("partners", hivabm.Partnerships()))
]
table = pd.concat(parts).replace({"quantity": measures})
experiment.save_table("eradication", table)
experiment.save_figure("eradication", draw_figures(table, "share", columns=2))
