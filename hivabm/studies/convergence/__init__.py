"""Whether agents converge to their ODE as their number grows."""

from hivabm.studies.convergence.checks import Check
from hivabm.studies.convergence.result import Validation
from hivabm.studies.convergence.study import validate

__all__ = ["Check", "Validation", "validate"]
