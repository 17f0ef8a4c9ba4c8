"""Whether and when infection dies out by chance: simulation, with theory beside it."""

from hivabm.studies.extinction.curves import Survival, survival
from hivabm.studies.extinction.early import EarlyExtinction, early_extinction
from hivabm.studies.extinction.fading import FadeOut, fade_out
from hivabm.studies.extinction.splitting import RareFadeOut, rare_fade_out

__all__ = [
    "EarlyExtinction",
    "FadeOut",
    "RareFadeOut",
    "Survival",
    "early_extinction",
    "fade_out",
    "rare_fade_out",
    "survival",
]
