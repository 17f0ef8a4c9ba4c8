"""rebop: exact, with counts and no individuals.

Every rate but that of infection is mass action, which is its quick path.
"""

import numpy as np
import rebop

PACKAGE = "rebop"


def prepare(work, seed):
    names = [f"X{place}" for place in range(len(work.initial))]
    system = rebop.Gillespie()
    force = " + ".join(f"{w!r} * {name}" for w, name in zip(work.weights, names, strict=True) if w)
    system.add_reaction(f"X0 * ({force}) / ({' + '.join(names)})", ["X0"], ["X1"])
    system.add_reaction(work.recruits, [], ["X0"])
    for source, target, rate in work.moves:
        system.add_reaction(rate, [names[source]], [] if target is None else [names[target]])
    initial, rng = dict(zip(names, work.initial, strict=True)), np.random.default_rng(seed)

    def run():
        shares = []
        for _ in range(work.replicates):
            result = system.run(initial, tmax=work.years, nb_steps=work.years, rng=rng)
            counts = np.array([result.variables[name].values for name in names])
            shares.append(1 - counts[0] / counts.sum(axis=0))
        return np.mean(shares, axis=0), None

    return run
