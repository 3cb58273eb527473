"""Read a file of prices."""

import os
from pathlib import Path

import pandas as pd

from ._read_layouts import select
from ._read_numbers import parse_numbers, unit_factor
from ._read_table import Table, read_table
from ._read_times import localize, parse_times, regular, stated_zone


def read_prices(
    path: str | os.PathLike[str],
    column: str | None = None,
    tz: str | None = None,
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
) -> pd.Series:
    """Read prices from a CSV file of times and values, or from one of Energinet's files.

    Parameters
    ----------
    path : str or Path
        The file. Each time marks the start of its step.
    column : str, optional
        The column, or Energinet's price area, where the file has several.
    tz : str, optional
        The time zone of the result, such as ``"Europe/Berlin"``, and of the file's times unless it
        states their zone itself. By default the result is in UTC.
    dayfirst : bool, optional
        Whether 03/04/2024 is in April. Needed only where the dates allow both readings.
    decimal : {".", ","}, optional
        The decimal mark. Needed only where the numbers allow both readings.

    Returns
    -------
    pandas.Series
        Prices in EUR/MWh on a regular, zoned index. Gaps are NaN.

    Raises
    ------
    ValueError
        If the file is not a table of prices, or can be read in more than one way.
    OSError
        If the file cannot be opened.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path is of type {type(path).__name__}; pass the name of a file")
    if column is not None and not isinstance(column, str):
        raise ValueError(f"column={column!r} is not a name; pass the column's heading as text")
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst={dayfirst!r} must be True or False")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal={decimal!r} must be '.' or ','")
    try:
        pd.Timestamp(0, tz=tz)
    except (KeyError, OSError, TypeError, ValueError):
        raise ValueError(f"tz={tz!r} is not a time zone; use a name like 'Europe/Berlin' or 'UTC'") from None
    try:
        return _prices(read_table(Path(path).expanduser()), column, tz, dayfirst, decimal)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _prices(
    table: Table, column: str | None, tz: str | None, dayfirst: bool | None, decimal: str | None
) -> pd.Series:
    times, cells, labels = select(table, column)
    values = unit_factor(*labels) * parse_numbers(cells, table.separator, decimal)
    prices = pd.Series(values, parse_times(times, dayfirst), name="price")
    if prices.index.tz is None:
        zone = stated_zone(str(times.name)) or tz
        if zone is None:
            raise ValueError(
                f"times such as {times.iloc[0]!r} state no time zone; pass tz='Europe/Berlin', "
                "tz='UTC' or the zone they are in"
            )
        prices = localize(prices, zone)
    return regular(prices.tz_convert(tz or "UTC")).rename_axis("time")
