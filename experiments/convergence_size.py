"""Do well-mixed agents converge to each model's ODE, and would an error of 5% be noticed?"""

import pandas as pd
from common import COLOURS, Experiment, panels

import hivabm
import meanfield

TRANSMISSION = {
    "staged": ["beta"],
    "two-sex": ["c_m", "c_f"],
    "vaccine-condom": ["n1", "n2", "n3"],
    "awareness": ["n1", "n2", "n3"],
    "age-structured": ["c", "c_r"],
    "combined": ["beta"],
}
"""The parameters that multiply each model's force of infection."""

experiment = Experiment(__doc__)
names = experiment.size(list(TRANSMISSION), quick=["staged", "two-sex"])
trials = experiment.size(5, quick=1)

verdicts, errors = [], []
figure, plots = panels(len(names))
for name, axes in zip(names, plots, strict=True):
    model = meanfield.load(name)
    faulty = model.with_parameters({key: 1.05 * model.values[key] for key in TRANSMISSION[name]})
    for agents, label, colour in ((model, "true", COLOURS[0]), (faulty, "5% off", COLOURS[1])):
        for trial in range(trials):
            result = hivabm.validate(agents, against=model, seed=experiment.seed * trials + trial)
            about = {"model": name, "agents": label, "trial": trial}
            found = {key: getattr(result, key) for key in ("verdict", "slope", "detectable")}
            verdicts.append(about | {"smallest": result.sizes[0]} | found)
            errors.append(result.errors.assign(**about))
        own = pd.concat(errors[-trials:]).groupby("people")["error"].mean()
        axes.loglog(own, "o-", color=colour, ms=4, label=f"transmission {label}")
        if agents is model:
            guide = own.iloc[0] * (own.index / own.index[0]) ** -0.5
            axes.loglog(own.index, guide, "k:", lw=1, zorder=3, label="slope −1/2")
    axes.set(title=name, xlabel="agents at the start", ylabel="error of a run / size")
plots[0].legend()

experiment.save_table("verdicts", pd.DataFrame(verdicts))
experiment.save_table("errors", pd.concat(errors))
experiment.save_figure("convergence_size", figure)
