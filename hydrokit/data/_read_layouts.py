"""Which cells of a table hold the times and the prices.

A publisher's layout is a function in `LAYOUTS`. It turns a table that it recognises into a plain one, and
returns any other unchanged, together with what is left of the user's choice of column.
"""

import re
from dataclasses import replace

import pandas as pd

from ._read_numbers import EURO, NUMBER, OTHER_CURRENCY
from ._read_table import Table
from ._read_times import CLOCK, DATE, stated_zone


def energinet(table: Table, column: str | None) -> tuple[Table, str | None]:
    """Keep one area's rows of Elspotprices or DayAheadPrices, which have a row for each time and area."""
    name = next((name for name in table.cells if name.lower() == "pricearea"), None)
    if name is None:
        return table, column
    areas = sorted(table.cells[name].unique())
    if len(areas) == 1 and str(column).lower() in table.cells.columns.str.lower():
        return table, column
    rows = table.cells[name] == _choose(column, areas, areas, "areas")
    return replace(table, cells=table.cells[rows].drop(columns=name).reset_index(drop=True)), None


LAYOUTS = [energinet]


def select(table: Table, column: str | None) -> tuple[pd.Series, pd.Series, list[str]]:
    """Give the cells of the times, the cells of the prices, and the labels that may state their unit."""
    for layout in LAYOUTS:
        table, column = layout(table, column)
    cells = table.cells
    dates = [name for name in cells if DATE.fullmatch(cells[name].iloc[0])]
    clocks = [name for name in cells if CLOCK.fullmatch(cells[name].iloc[0])]
    if not dates:
        raise ValueError("found no column of times; write them like '2024-01-31 13:00'")
    # The start of a step before its end, then UTC before the local clock.
    time = min(dates, key=lambda name: (_is_end(name), "utc" not in name.lower()))
    times = cells[time]
    if clocks and ":" not in times.iloc[0]:
        clock = min(clocks, key=_is_end)
        times = (times + " " + cells[clock]).rename(clock if stated_zone(clock) else time)

    others = [name for name in cells if name not in dates + clocks]
    numeric = [name for name in others if any(map(NUMBER.fullmatch, cells[name]))]
    if not numeric:
        raise ValueError("found no prices beside the times; add a column of numbers")
    likely = [name for name in numeric if EURO.search(name) or not OTHER_CURRENCY.search(name)]
    price = _choose(column, others, likely or numeric, "columns of numbers")
    units = [cells[name].unique() for name in others if name.lower() in ("currency", "unit")]
    stated = [[unit for unit in found if unit] for found in units]
    if mixed := next((found for found in stated if len(found) > 1), None):
        raise ValueError(f"the rows have different units, {mixed}; keep the rows of one")
    return times, cells[price], [" ".join([price, *(found[0] for found in stated if found)]), table.title]


def _is_end(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])(end|ende|to|bis|until)(?![a-z])", name, re.I))


def _choose(column: str | None, names: list[str], likely: list[str], what: str) -> str:
    """Give the name that `column` means, whatever its case and with or without its unit."""
    if column is None:
        if len(likely) > 1:
            raise ValueError(f"it has several {what}, {likely}; choose one, as in column={likely[0]!r}")
        return likely[0]
    wanted = column.strip().casefold()
    found = [name for name in names if name.casefold() == wanted] or [
        name for name in names if re.split(r"\s*[\[(]", name.casefold())[0] == wanted
    ]
    if len(found) != 1:
        raise ValueError(f"column={column!r} does not name one of its {what}; choose from {names}")
    return found[0]
