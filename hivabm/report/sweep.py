"""The report of a sweep: each outcome against each thing that varies, and the time courses."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hivabm.report import plots, style
from hivabm.report.page import Page, model_title
from hivabm.report.style import literal, new_figure, styled
from hivabm.studies.sweeps import Sweep
from hivabm.studies.sweeps.space import describe

_AXIS_LABELS = {"prevalence": "share infected", "infections": "infections (agents)"}
_MARKERS = "osD^vP<"
_WIDE = 30
"""An axis is logarithmic if its largest value is this many times its smallest."""


def summary(sweep: Sweep) -> pd.DataFrame:
    """Each point's prevalence at the end."""
    names = {"prevalence": "prevalence", "prevalence_se": "standard error", "ode_prevalence": "ODE"}
    return sweep.summary[[*sweep.points, *names]].rename(columns=names)


def page(sweep: Sweep) -> Page:
    first = sweep.runs[0]
    report = Page("A sweep", subtitle=model_title(first.setup.model))
    facts = {"points": len(sweep.runs), "replicates": len(first.replicates)}
    report.facts({**facts, "seed": str(sweep.seed)}).notes(sweep.notes)
    for outcome in sweep.outcomes:
        report.section(f"{outcome.capitalize()} at year {first.times[-1]:g}").figure(
            outcome_figure(sweep, outcome),
            "Means over runs, with two standard errors either way. Crosses are the ODE.",
        )
    report.section("Through time").figure(course_figure(sweep), "Each line is one point's mean.")
    report.section("The points").table(sweep.summary.astype({"seed": str}), "Means at the end.")
    report.model(first.setup.model)
    return report.text("A parameter that was swept is shown at its value for point 0.")


@styled
def outcome_figure(sweep: Sweep, outcome: str = "prevalence") -> Figure:
    """A panel for each thing that varies. On a small grid, lines hold all else equal."""
    names = list(sweep.points)
    size = (9.6 if len(names) > 1 else 7.0, 3.9 * math.ceil(len(names) / 2))
    figure, panels = new_figure(len(names), columns=2, size=size, sharey=True)
    for axes, name in zip(panels, names, strict=True):
        table = sweep.summary.dropna(subset=name)
        held = [each for each in names if each != name and each not in sweep.sampled]
        labels = [describe(row) for row in table[held].to_dict("index").values()]
        grouped = held and len(set(labels)) <= len(style.PALETTE)
        groups = table.groupby(pd.Series(labels if grouped else "agents", table.index), sort=False)
        joined = (grouped or not held) and set(sweep.sampled) <= {name}
        for place, (label, rows) in enumerate(groups):
            _draw(axes, rows, name, outcome, place, str(label), joined=bool(joined))
        axes.plot([], [], "x", color=style.ODE, label="ODE")
        axes.legend(fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
        plots.label_axes(axes, name, _AXIS_LABELS[outcome])
        if _is_scale(table[name]) and 0 < _WIDE * table[name].min() <= table[name].max():
            plots.log_axes(axes, "x")
    (plots.share_axis if outcome == "prevalence" else plots.count_axis)(panels[0])
    return figure


@styled
def course_figure(sweep: Sweep) -> Figure:
    """Mean prevalence through time. Many points are coloured by the first number that varies."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    figure, (axes,) = new_figure()
    numbers = [name for name, column in sweep.points.items() if _is_scale(column)]
    looks: list[dict] = [
        {"label": literal(describe(row))} for row in sweep.points.to_dict("records")
    ]
    if len(looks) > len(style.PALETTE) and numbers:
        values = sweep.points[numbers[0]]
        scale = ScalarMappable(Normalize(values.min(), values.max()), "viridis")
        figure.colorbar(scale, ax=axes, label=literal(numbers[0]))
        looks = [{"color": each, "linewidth": 1} for each in scale.to_rgba(values.to_numpy())]
    for runs, look in zip(sweep.runs, looks, strict=True):
        axes.plot(runs.times, runs.prevalence.mean(axis=1), **look)
    plots.label_axes(axes, "year", "share infected")
    plots.share_axis(axes)
    plots.legend(figure, ncols=2)
    return figure


def _is_scale(column: pd.Series) -> bool:
    """Whether all its values can be placed along an axis."""
    return pd.api.types.is_numeric_dtype(column) and bool((column.abs() < math.inf).all())


def _draw(
    axes: Axes, rows: pd.DataFrame, name: str, outcome: str, place: int, label: str, *, joined: bool
) -> None:
    scale, colour = _is_scale(rows[name]), style.PALETTE[place]
    rows = rows.sort_values(name) if scale else rows
    across = rows[name] if scale else [literal(each) for each in rows[name]]
    axes.errorbar(
        across,
        rows[outcome],
        2 * rows[f"{outcome}_se"].fillna(0),
        fmt=_MARKERS[place] + "-" * (joined and scale),
        color=colour,
        markersize=4,
        label=literal(label),
    )
    line = "--" * (joined and scale)
    axes.plot(across, rows[f"ode_{outcome}"], f"x{line}", color=style.ODE, linewidth=0.8)
    axes.margins(x=0.05 if scale else 0.4)
