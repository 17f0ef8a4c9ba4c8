"""What a model's rates imply without running it: thresholds, equilibria and fluctuations."""

from meanfield.analysis.endemic import Equilibrium, equilibria
from meanfield.analysis.noise import LinearNoise, linear_noise
from meanfield.analysis.system import Undefined
from meanfield.analysis.threshold import prevalence_threshold, r0
from meanfield.analysis.uninfected import DiseaseFree, disease_free

__all__ = [
    "DiseaseFree",
    "Equilibrium",
    "LinearNoise",
    "Undefined",
    "disease_free",
    "equilibria",
    "linear_noise",
    "prevalence_threshold",
    "r0",
]
