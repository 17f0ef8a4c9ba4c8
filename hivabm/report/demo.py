"""The demo's table and page."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from hivabm.report import convergence, plots, style
from hivabm.report.page import Page
from hivabm.report.style import new_figure, styled
from hivabm.studies.demonstration import Showing


def summary(showings: Sequence[Showing]) -> pd.DataFrame:
    headings = {"ode": "ODE", "mixed": "well mixed", "partnerships": "partnerships"}
    return pd.DataFrame(
        {"model": each.name, "R0": each.r0}
        | {headings[world]: value for world, value in each.prevalence().items()}
        | {"slope": each.validation.slope, "verdict": convergence.badge(each.validation.verdict)}
        for each in showings
    )


def caption(showings: Sequence[Showing]) -> str:
    runs = showings[0].mixed
    return (
        f"Prevalence after {runs.times[-1] - runs.times[0]:g} years, as the mean of "
        f"{len(runs.counts)} runs of {runs.setup.people:,} agents.\nThe verdict is on whether "
        "well-mixed agents converge to the ODE, with slope -0.5."
    )


@styled
def figure(showing: Showing) -> Figure:
    """Prevalence and population in the three worlds, and the error against size."""
    drawn, (left, middle, right) = new_figure(3, size=(10, 3.3))
    model, times = showing.model, showing.mixed.times
    for runs, colour, label in (
        (showing.mixed, style.MIXED, "well mixed"),
        (showing.partnerships, style.PARTNERSHIPS, "partnerships"),
    ):
        plots.band(left, times, plots.prevalence(model, runs.counts), colour=colour, label=label)
        plots.band(middle, times, runs.counts.sum(axis=-1), colour=colour, label=label)
    states = showing.mixed.ode[list(model.names)]
    plots.ode_line(left, times, plots.prevalence(model, states))
    plots.ode_line(middle, times, states.sum(axis=1))
    plots.label_axes(left, "year", "share infected", title="Prevalence")
    plots.label_axes(middle, "year", "agents", title="Population")
    plots.share_axis(left)
    plots.count_axis(middle)
    middle.legend()
    convergence.draw_errors(right, showing.validation)
    return drawn


def page(showings: Sequence[Showing], seed: int) -> Page:
    contacts = showings[0].partnerships.setup.contacts.to_dict()
    report = Page(
        "Published HIV models, as equations and as people",
        subtitle=f"{len(showings)} models, each written once and run three ways (seed {seed})",
    )
    report.text(
        "The ODE is the model as published. Well-mixed agents have the same rates, and differ from "
        "it by chance alone, which fades as their number grows. Agents on partnerships have the "
        f"same mean hazard too, but can be infected only by their partners: {contacts['degree']:g} "
        f"at a time on average, with a mean duration in years of {contacts['duration']:g}. Their "
        "gap to the ODE remains at any size."
    )
    report.table(summary(showings), caption(showings), digits=3)
    for each in showings:
        model, result = each.model, each.validation
        report.section(each.name).text(f"{model.title}. {model.about}", f"From: {model.citation}")
        report.figure(figure(each), plots.BAND_CAPTION)
        tone = convergence.TONES[result.verdict]
        report.verdict(result.verdict.capitalize(), result.reason, tone)
        report.table(convergence.checks_table(result), "The checks behind it", folded=True)
        if model.departures:
            departures = pd.DataFrame({"departure": model.departures})
            report.table(departures, "Where the model departs from the paper", folded=True)
        report.notes([*each.mixed.notes, *each.partnerships.notes, *result.notes])
    report.section("What to try next").code(
        "hivabm show MODEL               # its equations, and the source of each value\n"
        "hivabm run MODEL --activity-cv 1\n"
        "hivabm validate MODEL --ladder  # partnerships approaching the ODE\n"
        "hivabm --help"
    )
    return report
