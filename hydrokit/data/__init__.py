"""Price series: your own files, downloaded records, and the stand-ins for those records."""

from ._download import fetch
from ._read import read_prices
from ._records import day_ahead

__all__ = ["day_ahead", "fetch", "read_prices"]
