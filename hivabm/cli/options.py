"""Every option that commands share, declared once.

A single option is a type: ``years: Years = 50``. A group is a dataclass: a command that takes
``source: ModelOptions`` gets all of its fields as options, and calls ``source.load()``. To change
a group's defaults, give the parameter an instance: ``agents: AgentOptions = MIXED``.
"""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hivabm
import meanfield
from hivabm.cli import terminal, values
from meanfield.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from hivabm.contacts import Partnerships, WellMixed
    from meanfield.interventions import Intervention
    from meanfield.laws import Law
    from meanfield.model import Model

Texts = list[str] | None


def option(flag: str, metavar: str | None, text: str, panel: str = "Options", **more: Any) -> Any:
    """A typer option in the house form. A flag has no ``metavar``; ``panel`` is its heading."""
    return typer.Option(flag, metavar=metavar or " ", help=text, rich_help_panel=panel, **more)


Years = Annotated[float, option("--years", "YEARS", "How long to run.")]
Every = Annotated[float, option("--every", "YEARS", "The interval between records.")]
Replicates = Annotated[int, option("--replicates", "N", "The number of independent runs.")]
Seed = Annotated[
    int | None, option("--seed", "N", "Makes results repeatable. Drawn afresh if not given.")
]
Workers = Annotated[int | None, option("--workers", "N", "Cores to use; all if not given.")]
Introduce = Annotated[
    Texts, option("--introduce", "COMPARTMENT=N", "Agents who start there. Repeatable.", "People")
]
"""Read it with ``values.counts("--introduce", introduce)``."""
Vary = Annotated[
    Texts,
    option(
        "--vary",
        "NAME=LAW",
        "Give each person their own value of a parameter: a law as for --activity or, for a "
        "share, `beta:0.5` or `all-or-nothing`. Repeatable.",
        "People",
    ),
]
"""Read it with ``values.laws("--vary", vary)``."""
Json = Annotated[bool, option("--json", None, "Print one JSON object and nothing else.", "Output")]
Overwrite = Annotated[
    bool, option("--overwrite", None, "Replace earlier results at --out.", "Output")
]


@dataclass(frozen=True)
class ModelOptions:
    """MODEL, --scenario, --set and --initial."""

    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A built-in model's name, or a model file.")
    ]
    scenario: Annotated[
        str | None, option("--scenario", "NAME", "A scenario of the model.", "Model")
    ] = None
    settings: Annotated[
        Texts, option("--set", "NAME=VALUE", "Replace a parameter. Repeatable.", "Model")
    ] = None
    initial: Annotated[
        Texts,
        option("--initial", "COMPARTMENT=N", "Replace an initial number. Repeatable.", "Model"),
    ] = None

    @property
    def name(self) -> str:
        """A short name for headings and folders."""
        return Path(self.model).stem + (f"-{self.scenario}" if self.scenario else "")

    def load(self) -> "Model":
        parameters = _numbers_or_expressions("--set", self.settings)
        initial = _numbers_or_expressions("--initial", self.initial)
        model = meanfield.load(self.model, self.scenario)
        if parameters:
            with _typed("--set", self.settings, parameters):
                model = model.with_parameters(parameters)
        if initial:
            with _typed("--initial", self.initial, initial):
                model = model.with_initial(initial)
        return model


@dataclass(frozen=True)
class ContactOptions:
    """--contacts and everything that shapes them."""

    contacts: Annotated[
        str,
        option("--contacts", "KIND", "`mixed`, `partnerships`, or a network's file.", "Contacts"),
    ] = "partnerships"
    degree: Annotated[
        float | None, option("--degree", "N", "Mean partners at a time (default 2).", "Contacts")
    ] = None
    duration: Annotated[
        float | None,
        option(
            "--duration",
            "YEARS",
            "Mean length of a partnership (default 1, or `inf` with a file).",
            "Contacts",
        ),
    ] = None
    activity_cv: Annotated[
        float | None, option("--activity-cv", "CV", "Short for `--activity gamma:CV`.", "Contacts")
    ] = None
    activity: Annotated[
        str | None,
        option(
            "--activity",
            "LAW",
            "How sexual activity varies: `gamma:1`, `pareto:2.5`, `classes:1=0.9,10=0.1`, or a "
            "survey's file.",
            "Contacts",
        ),
    ] = None
    max_partners: Annotated[
        int | None,
        option("--max-partners", "N", "Most partners at a time; 1 is monogamy.", "Contacts"),
    ] = None
    assortativity: Annotated[
        float | None,
        option("--assortativity", "SHARE", "How far like pairs with like, 0 to 1.", "Contacts"),
    ] = None
    assort_by: Annotated[
        str | None,
        option(
            "--assort-by", "TRAIT", "Like in what: `activity` (default) or a trait.", "Contacts"
        ),
    ] = None
    same_sex: Annotated[
        float | None,
        option("--same-sex", "SHARE", "The share of same-sex partnerships.", "Contacts"),
    ] = None
    sides: Annotated[
        str | None,
        option("--sides", "SEX,SEX", "The sexes of an edge list's two columns.", "Contacts"),
    ] = None

    def build(self) -> "WellMixed | Partnerships":
        """The contacts asked for. An option that would have no effect on them is an error."""
        with values.blame("--contacts", self.contacts):
            kind = values.contacts_kind(self.contacts)
        self._refuse_idle(kind)
        activity = self.activity_law()
        if kind == "mixed":
            return hivabm.WellMixed(activity)
        shape = {name: getattr(self, name) for name in _SHAPE if getattr(self, name) is not None}
        if kind == "partnerships":
            return hivabm.Partnerships(activity=activity, **shape)
        sides = tuple(side.strip() for side in self.sides.split(",")) if self.sides else None
        graph = hivabm.read_network(self.contacts, sides=sides)
        terminal.notes(graph.graph.get("notices", ()))
        return hivabm.Partnerships(graph=graph, **shape)

    def activity_law(self) -> "Law | None":
        if self.activity is not None:
            with values.blame("--activity", self.activity):
                return values.law(self.activity)
        with values.blame("--activity-cv", self.activity_cv):
            return meanfield.Gamma(self.activity_cv) if self.activity_cv else None

    def _refuse_idle(self, kind: str) -> None:
        idle = {
            "mixed": dict.fromkeys(_SHAPE, "Drop it, or use --contacts partnerships."),
            "partnerships": {},
            "file": dict.fromkeys(("degree", "activity", "activity_cv"), "The network sets that."),
        }[kind]
        if kind != "file":
            idle["sides"] = "It names the columns of an edge list, given as --contacts FILE."
        for name, hint in idle.items():
            if getattr(self, name) is not None:
                flag = "--" + name.replace("_", "-")
                raise InputError(f"{flag} has no effect with --contacts {self.contacts}", hint=hint)
        if self.activity is not None and self.activity_cv is not None:
            raise InputError("--activity and --activity-cv both set activity", hint="Keep one.")
        if self.assort_by is not None and self.assortativity is None:
            raise InputError("--assort-by has no effect alone", hint="Add --assortativity.")
        alike = kind != "file" and self.activity is None and not self.activity_cv
        if self.assortativity and self.assort_by in (None, "activity") and alike:
            raise InputError(
                "--assortativity has no effect while everyone is equally active",
                hint="Add --activity or --activity-cv, or name a trait with --assort-by.",
            )


_SHAPE = ("degree", "duration", "max_partners", "assortativity", "assort_by", "same_sex")


@dataclass(frozen=True)
class AgentOptions(ContactOptions):
    """The options of contacts, with --people, --vary and --seed-cases."""

    people: Annotated[
        str | None,
        option("--people", "N", "Agents (default 10,000), or `all` for one a person.", "People"),
    ] = None
    vary: Vary = None
    seed_cases: Annotated[
        str | None,
        option(
            "--seed-cases",
            "WHERE",
            "Who starts infected: `random` (default), `degree`, or a network's nodes, as `a,b,c`.",
            "People",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """``contacts``, and any of ``people``, ``personal`` and ``seed_cases`` that were given.

        They are keywords of `Setup`, `simulate` and the studies.
        """
        contacts = self.build()
        given = {
            "people": self._people(),
            "personal": values.laws("--vary", self.vary) or None,
            "seed_cases": self._seed_cases(getattr(contacts, "graph", None)),
        }
        return {"contacts": contacts} | {k: v for k, v in given.items() if v is not None}

    def _people(self) -> int | str | None:
        if self.people is None or self.people == "all":
            return self.people
        with values.blame("--people", self.people):
            return values.count(self.people, "people")

    def _seed_cases(self, graph: Any) -> str | list | None:
        equal = self.contacts == "mixed" and self.activity is None and not self.activity_cv
        if self.seed_cases == "degree" and equal:
            raise InputError(
                "--seed-cases degree has no effect while everyone mixes and is equally active",
                hint="Add --activity-cv, or use --contacts partnerships.",
            )
        if self.seed_cases in (None, "random", "degree") or graph is None:
            return self.seed_cases
        nodes = {str(node): node for node in graph}
        return [nodes.get(label.strip(), label.strip()) for label in self.seed_cases.split(",")]


MIXED = AgentOptions(contacts="mixed")
"""The defaults of a command whose theory is for well-mixed agents."""


@dataclass(frozen=True)
class InterventionOptions:
    """--change, --move and --import."""

    changes: Annotated[
        Texts,
        option(
            "--change",
            "NAME=VALUE@DATE",
            "Set a parameter at a date (`beta=0@5`) or along a ramp (`tau=0.8@5..10`). For some "
            "people only, add `,share=0.2` and perhaps `,aim=most-active`. Repeatable.",
            "Interventions",
        ),
    ] = None
    moves: Annotated[
        Texts,
        option(
            "--move",
            "FROM:TO=SHARE@DATE",
            "Move a share of a compartment (`S:V=0.3@5`), perhaps with `,aim=most-active`. "
            "Repeatable.",
            "Interventions",
        ),
    ] = None
    imports: Annotated[
        Texts,
        option("--import", "NAME=N@DATE", "Add newcomers (`I=5@10`). Repeatable.", "Interventions"),
    ] = None

    def build(self, model: "Model", years: float | None = None) -> "list[Intervention]":
        """The interventions, each checked against the model and the length of the run."""
        from meanfield.interventions import schedule

        planned = []
        for flag, texts, read in (
            ("--change", self.changes, values.change),
            ("--move", self.moves, values.move),
            ("--import", self.imports, values.import_cases),
        ):
            for text in texts or ():
                with values.blame(flag, text):
                    planned.append(read(text))
                    schedule(model, planned[-1:])
                    if years is not None and planned[-1].at > model.start + years >= model.start:
                        raise InputError(
                            f"this comes after the run ends, at {model.start + years:g}",
                            hint="Give an earlier date, or more --years.",
                        )
        return planned


@dataclass
class OutputOptions:
    """--out, --overwrite and --json."""

    out: Annotated[
        Path | None,
        option("--out", "DIR", "Where to write (default: a new folder in results/).", "Output"),
    ] = None
    overwrite: Overwrite = False
    json: Json = False

    @contextlib.contextmanager
    def folder(self, *words: str) -> Iterator[Path]:
        """Do the work within this, and write to the folder that it yields.

        The place is checked first, and the files appear only on success. Without --out, ``words``
        name the new folder. Afterwards `out` is where the files are.
        """
        from meanfield.formats.output import ResultsFolder

        if self.overwrite and self.out is None:
            raise InputError("--overwrite has no effect without --out", hint="Name the folder.")
        name = re.sub(r"[^\w-]+", "-", "-".join(words))[:60]
        place = self.out or Path("results", name)
        folder = ResultsFolder(place, overwrite=self.overwrite, numbered=self.out is None)
        with folder as draft:
            yield draft
        self.out = folder.path
        report = self.out / "report.html"
        terminal.note(f"results are in {self.out}" + (f"; open {report}" * report.is_file()))

    def show(self, result: Any, *parts: "RenderableType") -> None:
        """Print ``result`` as JSON, with the folder under ``out``, or else ``parts``."""
        from meanfield.formats.output import jsonable

        where = {"out": str(self.out)} if self.out else {}
        show(self.json, jsonable(result) | where if self.json else None, *parts)


def show(json: bool, result: Any, *parts: "RenderableType") -> None:
    """Print ``result`` (a dict, or anything with ``to_dict``) as JSON, or else ``parts``."""
    if json:
        from meanfield.formats.output import to_json

        print(to_json(result))
    else:
        terminal.say(*parts)


def _numbers_or_expressions(flag: str, texts: Texts) -> dict[str, Any]:
    found: dict[str, Any] = values.assignments(flag, texts)
    for name, text in found.items():
        with contextlib.suppress(ValueError):
            found[name] = float(text)
    return found


@contextlib.contextmanager
def _typed(flag: str, texts: Texts, given: dict[str, Any]) -> Iterator[None]:
    """Blame the option, and not the model's file, for a fault in a value that was typed."""
    try:
        yield
    except InputError as error:
        if not error.file or not given.keys().isdisjoint(error.key[1:2]):
            error.file, error.line, error.key = f"{flag} {' '.join(texts or ())}", None, ()
        raise
