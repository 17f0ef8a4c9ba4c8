"""Runs over a grid or a Latin hypercube of parameters, contacts and sizes."""

from hivabm.studies.sweeps.study import Sweep, sweep

__all__ = ["Sweep", "sweep"]
