from .contacts import Partnerships, WellMixed
from .ensemble import Runs, simulate
from .epidemic import Epidemic
from .networks import read_network, read_partner_counts
from .person import Person
from .results import load_runs, repeat, save_runs
from .studies.audit import audit
from .studies.comparison import compare
from .studies.convergence import validate
from .studies.explanation import explain
from .studies.extinction import early_extinction, fade_out, rare_fade_out, survival
from .studies.ladder import ladder
from .studies.sweeps import sweep
