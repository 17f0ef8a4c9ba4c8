"""Rewriting a declared expression for the people of one cell."""

import itertools
import math
from typing import Literal, NamedTuple

from meanfield.errors import InputError, unknown
from meanfield.expressions import ONE, ZERO, Expr, evaluate, fold, name, number, product, total
from meanfield.parser import MAX_LENGTH, parse, within_limits
from meanfield.schema import Parameter, Tables, read_entry
from meanfield.strata.declaration import at
from meanfield.strata.layout import Cell, Layout

_ROUNDING = 1e-9


class Viewpoint(NamedTuple):
    """How to read the names in an expression.

    Attributes:
        own: the levels of the person who moves, which choose the parameters.
        among: count only the people at these levels.
        weighted: count the infected by their infectiousness.
        scaled: scale the people ``among`` up to the size of the whole population.
    """

    own: tuple[str, ...] = ()
    among: tuple[str, ...] = ()
    weighted: bool = False
    scaled: bool = False


_PLAIN = Viewpoint()


class Writer:
    """Writes expressions over cells. ``sums`` collects the definitions that they need."""

    def __init__(self, top: Tables, layout: Layout) -> None:
        self.sums: dict[str, str] = {}
        self._layout, self._definitions = layout, top.definitions
        self._taken = {"t", *top.parameters, *top.definitions, *top.tallies, *layout.bases}
        self._countable = {*layout.bases, *top.definitions} | ({"N"} - self._taken)
        self._cells = {cell.name: cell for cell in layout.cells}
        self._constants = {"t": top.start} | {
            label: read_entry(Parameter, given, ("parameters", label), bare="value").value
            for label, given in top.parameters.items()
        }
        # For each name written so far: the cells that it counts, and its value in a trial state.
        self._counted = {label: frozenset([cell]) for label, cell in self._cells.items()}
        self._trial = self._constants | {
            label: 2 + math.sin(i) for i, label in enumerate(self._cells)
        }
        self._written: dict[tuple[Expr, Viewpoint], Expr] = {}
        self._open: set[tuple[str, Viewpoint]] = set()
        self._check_levels()

    def declared_definitions(self) -> dict[str, str | float]:
        """A sum for each split compartment and each level, then the model's own definitions."""
        levels = [f"N_{each}" for each in self._layout.levels if "N" not in self._taken]
        sums = [*self._layout.bases, *(each for each in levels if each not in self._taken)]
        for label in sums:
            self.write(label)
        written: dict[str, str | float] = {k: self.sums[k] for k in sums if k in self.sums}
        for label, given in self._definitions.items():
            with at("definitions", label):
                written[label] = self.number_or_text(self.write(given))
        return written

    def write(self, given: str | float, view: Viewpoint = _PLAIN) -> Expr:
        try:
            return self._rewrite(parse(given) if isinstance(given, str) else number(given), view)
        except RecursionError:
            raise InputError("definitions are nested too deeply to stratify") from None

    def number_or_text(self, tree: Expr) -> str | float:
        return text_of(tree) if tree.names else evaluate(tree, {})

    def share(self, cell: Cell, level: str, kind: Literal["initial", "entry"]) -> Expr:
        """The share of ``level``. Levels that name none divide equally what the others leave."""
        layout, stratum = self._layout, self._layout.stratum[level]
        before = cell.levels[: cell.levels.index(level)]
        given = self._given_shares(Cell(cell.base, before), level, kind)
        if not given and kind == "entry":
            return self.share(cell, level, "initial")
        others = len(stratum.levels) - len(given)
        with at(*layout.key(next(iter(given), level), kind)):
            self._check_shares(given, f"{kind} shares of {cell.base}", complete=not others)
        if level in given:
            return given[level]
        left = ONE - total(given.values()) if given else ONE
        left = left if others == 1 else left / number(others)
        if left.names:
            return left
        value = evaluate(left, {})
        return number(value) if value > 1e-15 else ZERO

    def infection_rate(self, rate: str, source: Cell) -> Expr:
        """The rate at which ``source`` is infected, summed over the levels of its partners."""
        rows = [self._partners(level, source) for level in source.levels]
        terms = []
        for choice in itertools.product(*(row.items() for row in rows if row)):
            view = Viewpoint(source.levels, tuple(level for level, _ in choice), weighted=True)
            term = self.write(rate, view)
            if view.among and self._degree(term) != 0:
                term = self.write(rate, view._replace(scaled=True))
            terms.append(product([*(share for _, share in choice), term]))
        return total(terms)

    def _check_levels(self) -> None:
        known = [*self._constants.keys() - {"t"}, *self._definitions]
        for label, level in self._layout.levels.items():
            for parameter, given in level.parameters.items():
                with at(*self._layout.key(label, "parameters")):
                    if parameter not in known:
                        raise unknown("parameter", parameter, sorted(known))
                    self.write(given)
            for partner in level.partners.keys() - self._layout.stratum[label].levels.keys():
                choices = self._layout.stratum[label].levels
                raise unknown("level", partner, choices, self._layout.key(label, "partners"))

    def _given_shares(self, cell: Cell, level: str, kind: str) -> dict[str, Expr]:
        """Each level's share of ``cell``, from the narrowest selector that covers it."""
        layout, shares = self._layout, {}
        for label, each in layout.stratum[level].levels.items():
            with at(*layout.key(label, kind)):
                table = {self._earlier(text, label): v for text, v in getattr(each, kind).items()}
                found = [selector for selector in table if selector.covers(cell)]
                narrowest = [one for one in found if all(other.covers(one) for other in found)]
                if found and not narrowest:
                    names = " and ".join(selector.name for selector in found)
                    hint = f"Add a share for {cell.name} itself."
                    raise InputError(f"{names} each give a share of {cell.name}", hint=hint)
                if found:
                    shares[label] = self.write(table[narrowest[0]], Viewpoint(own=cell.levels))
        return shares

    def _earlier(self, text: str, level: str) -> Cell:
        """A selector that names only strata declared above that of ``level``."""
        layout = self._layout
        selector, place = layout.selector(text), layout.strata.index(layout.stratum[level])
        for each in selector.levels:
            if layout.stratum[each] not in layout.strata[:place]:
                raise InputError(
                    f"a share cannot depend on {each!r}",
                    hint="Only the levels of strata declared above this one can be named.",
                )
        return selector

    def _partners(self, level: str, source: Cell) -> dict[str, Expr]:
        given = self._layout.levels[level].partners
        with at(*self._layout.key(level, "partners")):
            row = {k: self.write(v, Viewpoint(own=source.levels)) for k, v in given.items()}
            self._check_shares(row, "partners' shares", complete=bool(row))
        return {partner: share for partner, share in row.items() if share is not ZERO}

    def _check_shares(self, shares: dict[str, Expr], what: str, *, complete: bool) -> None:
        values = [evaluate(share, self._trial) for share in shares.values()]
        if not all(value >= 0 for value in values):
            raise InputError(f"the {what} must be from 0 to 1, but one is {min(values):g}")
        if sum(values) > 1 + _ROUNDING or (complete and sum(values) < 1 - _ROUNDING):
            raise InputError(f"the {what} add up to {sum(values):.10g}, not 1")

    def _rewrite(self, node: Expr, view: Viewpoint) -> Expr:
        if (node, view) not in self._written:
            if node.op == "name":
                result = self._meaning(node.value, view)
            else:
                views = self._views_of_args(node, view)
                args = tuple(map(self._rewrite, node.args, views))
                result = product(args) if node.op == "*" else Expr(node.op, args, node.value)
            self._written[node, view] = within_limits(result)
        return self._written[node, view]

    def _views_of_args(self, node: Expr, view: Viewpoint) -> list[Viewpoint]:
        """Infectiousness weights the infectors of a numerator, never the size of a population."""
        plain = view._replace(weighted=False)
        if node.op == "/":
            return [view, plain]
        if node.op == "^" and view.weighted:
            divides = evaluate(self._rewrite(node.args[1], plain), self._trial) < 0
            return [plain if divides else view, plain]
        if node.op == "*" and view.weighted:
            cases = [self._counts_only_cases(self._rewrite(arg, plain)) for arg in node.args]
            if any(cases):
                return [view if each else plain for each in cases]
        return [view] * len(node.args)

    def _counts_only_cases(self, tree: Expr) -> bool:
        def numerator(node: Expr, args: list[frozenset[Cell]]) -> frozenset[Cell]:
            if node.op == "name":
                return self._counted.get(node.value, frozenset())
            return args[0] if node.op == "/" else frozenset().union(*args)

        cells = fold(tree, numerator)
        return bool(cells) and all(self._layout.bases[cell.base].infected for cell in cells)

    def _meaning(self, label: str, view: Viewpoint) -> Expr:
        for level in reversed(view.own):
            replaced = self._layout.levels[level].parameters
            if label in replaced:
                outer = tuple(each for each in view.own if each != level)
                return self.write(replaced[label], view._replace(own=outer))
        if label in self._constants:
            return name(label)
        found = self._layout.read(label, self._countable)
        if found is None:
            raise unknown("name", label, [*sorted(self._taken), *self._cells, *self.sums])
        if found.base in self._definitions and found.base not in self._layout.bases:
            return self._definition(found, view)
        return self._count(found, view)

    def _definition(self, found: Cell, view: Viewpoint) -> Expr:
        """A definition by name where this viewpoint leaves it as it is, and otherwise in full."""
        label = found.base
        if found.levels:
            inner = self._definition(Cell(label), view._replace(among=(), scaled=False))
            return self._restricted(inner, found, view)
        if (label, view) in self._open:
            raise InputError(f"{label!r} is defined by itself, in a cycle")
        self._open.add((label, view))
        with at("definitions", label):
            body = self.write(self._definitions[label], view)
        self._open.remove((label, view))
        if view != _PLAIN and body is not self.write(self._definitions[label]):
            return body
        if any(each in self._counted for each in body.names):
            return body
        self._trial[label] = evaluate(body, self._trial)
        return name(label)

    def _restricted(self, whole: Expr, found: Cell, view: Viewpoint) -> Expr:
        """A definition such as ``cases_female``: ``cases``, counting women only."""
        if not any(each in self._counted for each in whole.names):
            raise InputError(f"{found.name!r} has no meaning: {found.base} counts no people")
        among = self._layout.merged(view.among, found.levels)
        return self._definition(Cell(found.base), view._replace(among=among))

    def _count(self, found: Cell, view: Viewpoint) -> Expr:
        layout = self._layout
        base = found.base if found.base in layout.bases else ""
        named = layout.select(Cell(base, found.levels), required=True)
        levels = layout.merged(view.among, found.levels)
        for cell in (cell for cell in named if layout.agrees(cell, levels)):
            for level in (each for each in levels if not layout.splits(each, cell)):
                raise InputError(
                    f"{cell.name} is counted among the {level}, but is not split by "
                    f"{layout.stratum[level].name}",
                    hint="Add it to the compartments of that stratum.",
                )
        cells = layout.select(Cell(base, levels))
        count = self._sum(Cell(found.base, levels).name, cells, weighted=view.weighted)
        if view.scaled and levels != found.levels:
            whole = [
                cell for cell in layout.cells if all(layout.splits(e, cell) for e in view.among)
            ]
            strata = "_".join(layout.stratum[each].name for each in view.among)
            part = self._sum(Cell("N", view.among).name, layout.select(Cell("", view.among)))
            return count * self._sum(f"N_by_{strata}", whole) / part
        return count

    def _sum(self, label: str, cells: list[Cell], *, weighted: bool = False) -> Expr:
        """The sum of ``cells``, as a definition called ``label`` if that name is free."""
        plain = total(name(cell.name) for cell in cells)
        tree = total(map(self._weighted, cells)) if weighted else plain
        label = label if tree is plain else f"{label}_infectious"
        free = label not in self._taken or label in self._layout.bases
        if not cells or tree is name(label) or not free:
            return tree
        if label != "N" and self.sums.setdefault(label, text_of(tree)) != text_of(tree):
            return tree
        self._counted[label], self._trial[label] = frozenset(cells), evaluate(tree, self._trial)
        return name(label)

    def _weighted(self, cell: Cell) -> Expr:
        factors = []
        for level in cell.levels if self._layout.bases[cell.base].infected else ():
            given = self._layout.levels[level].infectiousness
            if given is not None:
                with at(*self._layout.key(level, "infectiousness")):
                    factors.append(self.write(given, Viewpoint(own=cell.levels)))
        return product([*factors, name(cell.name)])

    def _degree(self, tree: Expr) -> float:
        """``d`` if doubling every count multiplies ``tree`` by ``2^d``, and otherwise nan."""

        def visit(node: Expr, args: list[float]) -> float:
            match node.op:
                case "name" | "number":
                    return float(node.value in self._counted)
                case "*":
                    return sum(args)
                case "/":
                    return args[0] - args[1]
                case "+" | "neg" | "min" | "max":
                    return args[0] if len(set(args)) == 1 else math.nan
            return math.nan if any(args) else 0.0

        return fold(tree, visit)


def text_of(tree: Expr) -> str:
    if tree.size > MAX_LENGTH:
        raise InputError(f"stratified, the expression is past the limit of {MAX_LENGTH:,} terms")
    return str(tree)
