"""What the heading of a column of data says: its series, its unit, and whether it is a bound."""

import functools
import re
from typing import Literal, NamedTuple

from meanfield.formats.delimited import folded
from meanfield.outcomes import is_measure, is_share

Part = Literal["", "_low", "_high"]

_BOUND = re.compile(
    r" (?:(low|lower|min|lo|lb)|high|upper|max|hi|ub)(?: (?:estimate|bound|limit))?$"
)
_UNITS = {
    "percent": r"%|percent|percentage|pct|per cent",
    "fraction": r"fraction|proportion",
    "thousands": r"thousands?|000 s",
    "millions": r"millions?",
}
_FILLER = r"of|the|with|in|total|all|ages?|aged|years|and|estimated?|number|hiv|people|annual"
_AGES = {"adult": r"adults?|15 49|15 plus|15", "juvenile": r"children|child|juveniles?|0 14"}
_ART = r"(?:art|treatment|antiretroviral (?:therapy|treatment))"
_WORDINGS = {
    "prevalence": r"prevalence(?: population| rate)?",
    "infected": r"plhiv|plwh|living|infected",
    "new_infections": r"(?:new )?infections|newly infected|new cases",
    "aids_deaths": r"(?:aids )?(?:related )?deaths",
    "treatment_coverage": rf"{_ART} coverage(?: living)?|(?:living )?(?:receiving|on) {_ART}",
    "treated": rf"(?:receiving|on) {_ART}|treated",
    "population": r"population",
}


class Heading(NamedTuple):
    """``words`` is the heading, folded and without the ending that marks a bound."""

    words: str
    part: Part
    unit: str
    series: str | None


@functools.lru_cache(maxsize=8192)
def read_heading(text: str) -> Heading:
    """A series is recognised only if every word is accounted for."""
    words = folded(text[:300])
    bound = _BOUND.search(words)
    part: Part = "" if not bound else "_low" if bound[1] else "_high"
    words = words[: bound.start()] if bound else words
    rest, unit = words, ""
    for name, pattern in _UNITS.items():
        rest, found = _without(pattern, rest)
        unit = unit or (name if found else "")
    if "per" in rest.split():
        return Heading(words, part, "per", None)
    return Heading(words, part, unit, _series(rest, unit))


def _series(words: str, unit: str) -> str | None:
    share = unit in ("percent", "fraction")
    own = words.replace(" ", "_")
    if is_measure(own):
        return own if is_share(own) or not share else None
    groups = []
    for group, pattern in _AGES.items():
        words, found = _without(pattern, words)
        groups += [group] * found
    words, _ = _without(_FILLER, words)
    for measure, pattern in _WORDINGS.items():
        plain = measure == "prevalence" or "coverage" in words or share == is_share(measure)
        if plain and re.fullmatch(pattern, words):
            return f"{groups[0]}_{measure}" if len(groups) == 1 else measure
    return None


def _without(pattern: str, words: str) -> tuple[str, bool]:
    rest, count = re.subn(rf"(?<!\S)(?:{pattern})(?!\S)", "", words)
    return " ".join(rest.split()), count > 0
