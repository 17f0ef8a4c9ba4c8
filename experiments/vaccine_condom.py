"""Do agents reproduce Figures 2 to 15 of the paper on vaccine, condoms, therapy and a campaign?"""

from common import Experiment, draw_figures, trace_figures, varied

import hivabm
import meanfield

experiment = Experiment(__doc__)
model = meanfield.load("vaccine-condom", scenario="constant-force")  # as in the paper's figures

weak, strong, etas = [0, 0.01, 0.04, 0.08], [0.2, 0.4, 0.6, 0.8], [0, 0.06, 0.1, 0.15]
tenths, deaths = [0, 0.2, 0.3, 0.4], "aids_death + late_aids_death"
figures = {
    "2 The classes with AIDS": ({"default": model}, ["A", "AT", "A2"]),
    "3 Infectious, untreated and treated": ({"default": model}, ["I", "I2"]),
    "4 AIDS on therapy": (varied(model, "c", weak), ["AT"]),
    "5 AIDS, refusing therapy": (varied(model, "c", strong), ["A2"]),
    "6 Condom users": (varied(model, "c", [0, 0.1, 0.4, 0.8]), ["H"]),
    "7 Infectious on therapy": (varied(model, "c", strong), ["I2"]),
    "8 Infectious, untreated": (varied(model, "c", strong), ["I"]),
    "9 Susceptible": (varied(model, "c", weak), ["S"]),
    "10 Vaccinated": (varied(model, "c", strong), ["V"]),
    "11 Condom users": (varied(model, "condom_efficacy", tenths), ["H"]),
    "12 Condom users": (varied(model, "delta2", tenths), ["H"]),
    "13 Deaths from AIDS so far": (varied(model, "sigma1", [0.08, 0.16, 0.24, 0.32]), [deaths]),
    "14 Infectious on therapy": (varied(model, "eta", etas), ["I2"]),
    "15 Infectious, untreated": (varied(model, "eta", etas), ["I"]),
}
table = trace_figures(
    figures,
    contacts=hivabm.WellMixed(),
    people=experiment.size(10_000, quick=1_000),
    replicates=experiment.size(40, quick=12),
    years=60,
    every=experiment.size(0.5, quick=2),
    seed=experiment.seed,
)
experiment.save_table("figures", table)
experiment.save_figure("figures", draw_figures(table, "people"))
