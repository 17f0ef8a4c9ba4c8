"""A file of typed equations, cut into statements: equations, starting values and other values."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from meanfield.errors import InputError
from meanfield.formats.notation import plain
from meanfield.parser import MAX_LENGTH, NAME, NUMBER

MAX_LINES = 20_000

_NAME = f"({NAME.pattern})"
_RATES = [
    re.compile(form)
    for form in (
        rf"[d∂] ?{_NAME} ?/ ?[d∂] ?t",
        rf"[d∂] ?/ ?[d∂] ?t ?\*? ?{_NAME}",
        rf"{_NAME} ?'",
    )
]
_START = re.compile(rf"{_NAME} ?\( ?(?:t ?= ?)?({NUMBER.pattern}) ?\)")
_EQUATION_NUMBER = re.compile(r"(?<=[\w),.;]) \([A-Z]?\.?[0-9]+(?:\.[0-9]+)*[a-z]?\)[.,]?$")
_LEAD_IN = re.compile(r"(?:\(?[0-9.]+[.)] |(?:where|with|and) (?!=)|[^\W\d][\w ]*: )")
_UNIT = re.compile(r" ?(?:(?:people|persons) ?)?(?:(?:per |/ ?)(?:year|yr)|(?:year|yr)\^\(?-1\)?)$")


class Statement(NamedTuple):
    """``name = text``. For a starting value, ``time`` is the time in its brackets."""

    kind: Literal["rate", "start", "value", "list", "prose"]
    name: str
    text: str
    line: int
    comment: str = ""
    time: float = 0.0


def statements(text: str) -> list[Statement]:
    found: list[Statement] = []
    for line, content, comment in _logical_lines(text):
        try:
            found += _read_line(content, line, comment)
        except InputError as error:
            error.line = line
            raise
    return found


def _logical_lines(text: str) -> list[tuple[int, str, str]]:
    """Each line's number, mathematics and comment, with continued lines joined."""
    typed = text.split("\n")
    if len(typed) > MAX_LINES:
        raise InputError(f"there are {len(typed):,} lines; the limit is {MAX_LINES:,}")
    lines: list[tuple[int, str, str]] = []
    for line, whole in enumerate(typed, 1):
        content, comment = _without_comment(" ".join(whole.split()), line)
        content = _EQUATION_NUMBER.sub("", " ".join(plain(content).split())).strip()
        if not content.strip("-=*_ ,;"):
            continue
        before = lines[-1][1] if lines else ""
        unfinished = before.endswith(tuple("+-*/^=(")) or before.count("(") > before.count(")")
        if "=" in before and "=" not in content and (unfinished or content[0] in "+-*/)"):
            if before[-1] in "+-" and content[0] in "+-":
                cause = "a sign ends one line and begins the next, which can be read in two ways"
                raise InputError(cause, hint="Keep one of them.", line=line)
            line, _, comment = lines.pop()
            content = f"{before} {content}"
        _check_length(content, line)
        lines.append((line, content, comment))
    return lines


def _check_length(text: str, line: int) -> None:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the line is past the limit of {MAX_LENGTH:,} characters", line=line)


def _without_comment(text: str, line: int) -> tuple[str, str]:
    _check_length(text, line)
    text = re.sub(r"(?<=[0-9]) ?\\?%(?= ?(?:$|[#,;)]|//))", "\u2030", text)
    content, *comment = re.split("(#|%|//)", text, maxsplit=1)
    if comment[:1] == ["%"] and "=" in content:
        percentage = re.match(r" ?(?:per\b|of\b|a year|[-+*/])", comment[1])
        if content[-1].isdigit() or (content.rstrip()[-1].isdigit() and percentage):
            cause = "'%' could be a percentage or begin a comment"
            raise InputError(cause, hint="Write 5% as 0.05, and comments after '#'.", line=line)
    content = re.sub(rf"(?<![\w.])({NUMBER.pattern})\u2030", r"(\1/100)", content)
    return content, comment[1].strip(" #%").replace("\u2030", "%") if comment else ""


def _read_line(content: str, line: int, comment: str) -> Iterator[Statement]:
    if found := re.fullmatch(r"(?i)(infected|tallies) ?:([\w, ]*)", content):
        yield Statement("list", found[1].lower(), found[2], line)
    elif "=" not in content:
        yield Statement("prose", "", content, line)
    else:
        for part in _separate(content):
            lead = _LEAD_IN.match(part)
            *heads, text = re.split(r"(?<!\(t)(?<!\(t )=", part[lead.end() if lead else 0 :])
            if not heads:
                raise InputError(f"{part[:60]!r} has no '='")
            for head in heads:
                kind, label, time = _read_head(head.strip())
                yield Statement(kind, label, _read_number(text.strip()), line, comment, time)


def _separate(content: str) -> list[str]:
    """Cut a line at each semicolon, and at each comma that comes before another ``name =``."""
    parts = re.split(r";|(?:,| and )(?= ?[^\W\d][\w()'/ .]{0,60}=)", content)
    return [part for each in parts if (part := each.strip(" ,").removesuffix(".").strip())]


def _read_head(head: str) -> tuple[Literal["rate", "start", "value"], str, float]:
    if found := _START.fullmatch(head):
        return "start", found[1], float(found[2])
    bare = re.sub(r" ?\( ?t ?\)", "", head)
    if "\u0307" in (apart := unicodedata.normalize("NFD", bare)):
        bare = unicodedata.normalize("NFC", apart.replace("\u0307", "", 1)) + "'"
    unbracketed = " ".join(bare.replace("(", " ").replace(")", " ").split())
    for form in _RATES:
        if found := form.fullmatch(unbracketed):
            return "rate", found[1], 0.0
    if NAME.fullmatch(bare):
        return "value", bare, 0.0
    raise InputError(
        f"{head[:60]!r} cannot stand before '='",
        hint="Write dS/dt = ..., S' = ..., S(0) = ... or name = ..., one to a line.",
    )


def _read_number(text: str) -> str:
    """A lone number without its grouping, decimal comma or unit; other text as it is."""
    bare = _UNIT.sub("", text).removesuffix(" people")
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", bare):
        whole, decimal = bare.replace(",", ""), bare.replace(",", ".")
        raise InputError(f"{bare} could be {whole} or {decimal}", hint="Write it as one of those.")
    if re.fullmatch(r"[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?: [0-9]{3})+)(?:\.[0-9]+)?", bare):
        return re.sub("[, ]", "", bare)
    if re.fullmatch(r"-?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?", bare):
        return bare.replace(",", ".")
    return bare if NUMBER.fullmatch(bare) else text
