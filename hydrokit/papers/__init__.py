"""One module for each paper: its parameters, its printed figures and its experiments."""

from importlib import import_module
from importlib.util import find_spec

import pandas as pd

from hydrokit.papers._scorecard import recorded

__all__ = ["NAMES", "recorded", "reproduce"]

NAMES = ("steffen-weber", "felix-weber", "helseth", "sharifi", "fertig")


def _module(paper: str) -> str:
    return "hydrokit.papers." + paper.replace("-", "_")


def reproduce(paper: str | None = None) -> pd.DataFrame:
    """Run the experiments of one paper, or of all, at full size.

    Returns the columns paper, item, unit, printed, computed, data and verdict.
    """
    written = [name for name in NAMES if find_spec(_module(name))]
    if paper is not None and paper not in written:
        problem = "has no chapter yet" if paper in NAMES else "is unknown"
        raise ValueError(f"paper {paper!r} {problem}: choose from {', '.join(written)}")
    tables = [import_module(_module(name)).scorecard() for name in ([paper] if paper else written)]
    return pd.concat(tables, ignore_index=True)
