"""Do agents reproduce Figures 4.1 to 4.7 of Atindiga et al., and does the campaign lower R0?"""

import numpy as np
import pandas as pd
from common import Experiment, draw_figures, panels, trace_figures, varied

import hivabm
import meanfield

experiment = Experiment(__doc__)
model = meanfield.load("awareness")

figures = {
    "4.1 Uninfected classes": ({"default": model}, ["S", "Sv", "Svc", "Svcr"]),
    "4.1 Infected classes": ({"default": model}, ["Sve", "I", "It"]),
    "4.2 Exposed, by restriction": (varied(model, "q", [0.1, 0.25, 0.5]), ["Sve"]),
    "4.3 Exposed, by protection": (varied(model, "e", [0.1, 0.2, 0.4]), ["Sve"]),
    "4.4 Exposed, by restriction": (varied(model, "q", [0.1, 0.2, 0.4]), ["Sve"]),
    "4.5 The vaccinated classes": ({"default": model}, ["Sv", "Svc", "Svcr"]),
    "4.6 Infectious, by protection": (varied(model, "e", [0.1, 0.25, 0.45]), ["I"]),
    "4.7 Treated, by campaign": (varied(model, "c", [0.1, 0.3, 0.4]), ["It"]),
}
table = trace_figures(
    figures,
    contacts=hivabm.WellMixed(),
    people=experiment.size(40_000, quick=2_000),
    replicates=experiment.size(20, quick=12),
    years=20,
    seed=experiment.seed,
)
experiment.save_table("figures", table)
experiment.save_figure("figures", draw_figures(table, "people"))

campaign = pd.Index(np.linspace(0, 1, 21), name="c")
r0 = pd.DataFrame(
    {"r0": [meanfield.r0(model.with_parameters({"c": c})) for c in campaign]}, campaign
)
figure, (axes,) = panels()
axes.plot(r0)
axes.axhline(1, color="grey", linewidth=0.8)
axes.set(title="R0 against the campaign", xlabel="strength of the campaign, c", ylabel="R0")
experiment.save_table("r0", r0)
experiment.save_figure("r0", figure)
