"""Fertig, Heggedal, Doorman and Apt: when to build pumped storage, and how large.

The model as printed earns about two thirds of the revenue that the printed results imply. `Study` runs
it as printed, and beside that with one fitted factor on revenue. Money is in million EUR.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydrokit import _checks
from hydrokit.papers._fertig_readings import readings
from hydrokit.papers._fertig_revenue import CAPACITY, LAG, LIFETIME, SIZES, operate, plant, present_values
from hydrokit.papers._fertig_study import (
    COST,
    COSTS,
    FIGURE_9,
    GROWTHS,
    SEASONS,
    TABLE_2,
    TABLE_3,
    WIND,
    Option,
    Pipeline,
)
from hydrokit.papers._scorecard import Claim, near, table

__all__ = [
    "CAPACITY",
    "COST",
    "COSTS",
    "FIGURE_9",
    "GROWTHS",
    "LAG",
    "LIFETIME",
    "SEASONS",
    "SIZES",
    "TABLE_2",
    "TABLE_3",
    "WIND",
    "Option",
    "Study",
    "operate",
    "plant",
    "present_values",
    "scorecard",
]


def _table_claims(lead: str, printed: pd.Series, ours: pd.Series, data: str, fitted: bool) -> Iterator[Claim]:
    """Compare one column. Money may miss by 5 % or 25 million EUR, since the paper prints two digits."""
    for row, name in ("npv", "NPV"), ("value", "option value"):
        within = max(0.05 * abs(printed[row]), 25)
        item, unit = f"{lead}: {name}", "million EUR"
        yield near(item, unit, printed[row], ours[row], within=within, digits=0, data=data, fitted=fitted)
    if np.isnan(ours["time"]):  # there is no time or size to show
        holds = bool(np.isnan(printed["time"]))
        yield Claim(f"{lead}: paths that build", "%", "0" if holds else "above 0", 0, 0, holds, data, fitted)
        return
    for row, name, unit, within, digits in (
        ("time", "mean time", "years", 0.5, 1),
        ("size", "size", "MW", 0, 0),
    ):
        item = f"{lead}: {name}"
        if np.isnan(printed[row]):
            yield Claim(item, unit, "never built", ours[row], digits, False, data, fitted)
        elif within:
            yield near(item, unit, printed[row], ours[row], within=within, data=data, fitted=fitted)
        else:
            yield Claim(
                item, unit, f"{printed[row]:g}", ours[row], 0, printed[row] == ours[row], data, fitted
            )


class Study(Pipeline):
    """The paper's valuation, on one set of random numbers. Money is in million EUR.

    Date t is the start of 2011 + t. A plant built then earns from three years later, for forty years.

    Parameters
    ----------
    paths : int
        The number of 53-year price paths.
    seed : int

    Examples
    --------
    >>> from hydrokit.papers import fertig
    >>> source, beta = fertig.Study(paths=100).sample(b=0.08)
    >>> beta.shape
    (100, 53, 12)
    """

    def readings(self, paths: int = 1000) -> pd.DataFrame:
        """Try other readings of the model against Table 2, with a row for each.

        `npv` is that of 2,400 MW in the base case, with nothing fitted. `factor` is the multiple of revenue
        that the reading still needs to give the printed 880. With that factor applied, `npv miss`, `value
        miss` and `time miss` (years) are root mean square differences from the table's first three rows.
        The true reading would have a factor of one and three small misses.
        """
        return readings(self, _checks.count("paths", paths, least=2))

    def _claims(self) -> Iterator[Claim]:
        data = self.data
        changes = self.figure_9()
        for size, column in FIGURE_9.items():
            for multiple, printed in column.items():
                item = f"Figure 9: revenue of {size} MW with a reservoir {multiple} times as large"
                yield near(item, "% change", printed, changes[size][multiple], within=2, data=data)
        item = "Revenue surface: largest error in present value against direct runs, base case (below 0.5)"
        error = float(abs(self.surface_error()).max(axis=None))
        yield Claim(item, "%", "–", error, 2, None, data)
        item = "Factor on revenue that gives the printed base NPV"
        yield Claim(item, "", "1", self.factor, 2, abs(self.factor - 1) < 0.05, data)
        for run, factor in ("as printed", 1.0), ("fitted", self.factor):
            fitted = run == "fitted"
            for b, ours in self.table_2(factor).items():
                yield from _table_claims(f"Table 2 {run}, b = {b:.2f}", TABLE_2[b], ours, data, fitted)
            for cost, ours in self.table_3(factor).items():
                yield from _table_claims(
                    f"Table 3 {run}, cost × {cost:.2f}", TABLE_3[cost], ours, data, fitted
                )

    def scorecard(self) -> pd.DataFrame:
        """Set Figure 9 and Tables 2 and 3 against the model as printed, and against the fitted run."""
        return table("fertig", self._claims())


def scorecard() -> pd.DataFrame:
    """Check the paper's figures on 10,000 paths."""
    return Study().scorecard()
