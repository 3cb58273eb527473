"""Prices, their drivers and river discharge: your own files, records, and the stand-ins for those records."""

from ._bonneville import bonneville
from ._discharge import discharge
from ._download import fetch
from ._drivers import load_and_renewables
from ._gaps import fill_gaps
from ._read import read_inflow, read_prices
from ._records import day_ahead

__all__ = [
    "bonneville",
    "day_ahead",
    "discharge",
    "fetch",
    "fill_gaps",
    "load_and_renewables",
    "read_inflow",
    "read_prices",
]
