"""How a result looks in a notebook. Every ``_repr_html_`` is one call of `as_html`."""

from html import escape

import pandas as pd


def as_html(*parts: str | pd.DataFrame, digits: int = 4) -> str:
    """Paragraphs and tables, in order. All text stays text, dollar signs included."""
    shown = (
        f"<p>{escape(part)}</p>" if isinstance(part, str) else _table(part, digits)
        for part in parts
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(shown)}</div>'


def _table(table: pd.DataFrame, digits: int) -> str:
    """The ends of a long table, with its index only if that says something."""

    def number(value: float) -> str:
        whole = 10 ** (digits - 1) <= abs(value) < 1e12
        return f"{value:.0f}" if whole else f"{value:.{digits}g}"

    counted = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(
            index=not counted, float_format=number, na_rep="–", max_rows=24, max_cols=20
        )
