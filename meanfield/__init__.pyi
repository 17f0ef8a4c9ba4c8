from .analysis import (
    analyse,
    bifurcation,
    critical_value,
    disease_free,
    elasticities,
    equilibria,
    linear_noise,
    r0,
)
from .branching import extinction_probability, extinction_time
from .errors import InputError
from .fitting import fit
from .formats.equations import read_equations
from .formats.model_file import builtin_models, load, save
from .formats.sbml import read_sbml, write_sbml
from .formats.tables import read_series
from .heterogeneity import with_activity
from .interventions import Change, ImportCases, Move
from .laws import AllOrNothing, Beta, Classes, Gamma, Pareto
from .model import Model
from .ode import solve, solve_flows
from .pairs import solve_pairs
from .sensitivities import sensitivity
from .strata import stratify
