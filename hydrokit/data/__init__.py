"""Price series: your own files, downloaded records, and the stand-ins for those records."""

from ._records import day_ahead

__all__ = ["day_ahead"]
