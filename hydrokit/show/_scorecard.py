"""The table that closes a chapter: printed, recorded, this run, verdict."""

from html import escape

import pandas as pd
from IPython.display import display

from hydrokit import papers

_MARKS = {"agrees": "✓", "differs": "✗"}
_SCROLL = "max-height:32em;max-width:100%;overflow:auto"
# The heading stays in view, on JupyterLab's background or the book's.
_STICKY = "position:sticky;top:0;background:var(--jp-layout-color0,var(--pst-color-background,white))"


def _figure(value: float) -> str:
    return "" if pd.isna(value) else f"{value:,.10g}"


def scorecard(run: pd.DataFrame | None = None) -> None:
    """Display a paper's printed figures beside the recorded ones and those of this run.

    The recorded figures were computed on the records at full size, and the verdict is theirs.

    Parameters
    ----------
    run : DataFrame, optional
        The result of a paper's `scorecard()`. Without it, the recorded figures of all papers are shown.
    """
    rows = papers.recorded().rename(columns={"computed": "recorded"})
    note = "Recorded: on the records, at full size. The verdict compares it with the printed figure."
    columns = ["paper", "item", "unit", "printed", "recorded", "verdict"]
    if run is not None:
        mine = run[["paper", "item", "unit", "printed", "computed"]].rename(columns={"computed": "this run"})
        rows = rows[rows.paper.isin(run.paper)].merge(mine, "left", ["paper", "item", "unit", "printed"])
        rows["this run"] = rows["this run"].map(_figure)
        columns = ["item", "unit", "printed", "recorded", "this run", "verdict"]
        if (run.data == "stand-in").any():
            note += " This run used stand-ins, so it shows the method and does not test the paper."
    rows["recorded"] = rows.recorded.map(_figure)
    rows["verdict"] = [
        f"{_MARKS.get(word.split()[0], '')}\N{NO-BREAK SPACE}{word}".strip() for word in rows.verdict
    ]

    def line(tag: str, cells: list[str]) -> str:
        sides = ("right" if name in ("printed", "recorded", "this run") else "left" for name in columns)
        parts = (
            f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for s, c in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line("td", list(row)) for row in rows[columns].to_numpy())
    html = (
        f'<div class="scorecard" role="region" aria-label="Scorecard" tabindex="0" style="{_SCROLL}">'
        f'<table class="dataframe tex2jax_ignore" style="margin:0">'
        f'<thead style="{_STICKY}">{line("th", columns)}</thead><tbody>{body}</tbody></table></div>'
        f"<p><small>{len(rows)} figures. {note}</small></p>"
    )
    display({"text/html": html, "text/plain": f"{rows[columns].to_string(index=False)}\n{note}"}, raw=True)
