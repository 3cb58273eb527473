"""From text to instants: spellings of dates, time zones, clock changes and the regular grid."""

import re
import warnings
from datetime import timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

_DAY = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
_NAMED_DAY = r"\d\d?[-. ]+[a-z]{3,9}[-. ]+\d{4}|[a-z]{3,9}\.? \d\d?,? \d{4}"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
_OFFSET = r"z|utc|gmt|[-+]\d\d(?::?\d\d)?"
DATE = re.compile(rf"(?:{_DAY}|{_NAMED_DAY})(?:(?:t|,? +){_CLOCK} ?(?P<offset>{_OFFSET})?)?", re.I)
CLOCK = re.compile(_CLOCK, re.I)
HOUR = pd.Timedelta(hours=1)
MAX_STEPS = 10_000_000


def stated_zone(name: str) -> tzinfo | str | None:
    """Give the time zone that the name of a column states, if any."""
    if found := re.search(r"(?:utc|gmt)(?: ?([-+])(\d\d?)(?::?(\d\d))?)?(?![a-z])", name, re.I):
        offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    if name.lower() in ("hourdk", "timedk"):
        return "Europe/Copenhagen"
    return "Europe/Berlin" if re.search("cet/cest|mez/mesz", name, re.I) else None


def parse_times(cells: pd.Series, dayfirst: bool | None) -> pd.DatetimeIndex:
    """Read a column of times: in UTC if they carry offsets, else as clock times without a zone."""
    # Times that differ only in their digits share a shape, and a file has few shapes.
    shapes = "\0".join(cells).translate(str.maketrans("123456789", "0" * 9)).split("\0")
    matches = {shape: DATE.fullmatch(shape) for shape in set(shapes)}
    if not all(matches.values()):
        raise _unreadable(next(cell for cell in cells if not DATE.fullmatch(cell)))
    zoned = {bool(match["offset"]) for match in matches.values() if match}
    if len(zoned) > 1:
        raise ValueError("some times have a UTC offset and some have none; write them all alike")

    times = _year_last(cells, dayfirst) if re.match(r"\d\d?[-/.]\d", cells.iloc[0]) else _to_times(cells)
    if times.hasnans:
        raise _unreadable(cells[times.isna()].iloc[0])
    return times if zoned.pop() else times.tz_localize(None)


def _unreadable(cell: str) -> ValueError:
    return ValueError(f"cannot read {cell!r} as a time; write it like '2024-01-31 13:00'")


def _to_times(cells: pd.Series) -> pd.DatetimeIndex:
    """Read times that start with the year or name the month; NaT where that fails."""
    times = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce").dt.as_unit("us")
    if times.hasnans:
        rest = cells[times.isna()]
        rest = rest[rest.str.match(r"\d{4}[-/.](?:0?[1-9]|1[0-2])[-/.]|(?:\d\d?[-. ]+)?[A-Za-z]{3}")]
        times[rest.index] = pd.to_datetime(rest, format="mixed", utc=True, errors="coerce").dt.as_unit("us")
    return pd.DatetimeIndex(times)


def _year_last(cells: pd.Series, dayfirst: bool | None) -> pd.DatetimeIndex:
    """Read dates such as 03/04/2024 in the one order of day and month that all of them allow."""
    if dayfirst is None and "." in cells.iloc[0][:3]:
        dayfirst = True  # dotted dates are written day first
    parts = cells.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d),?(.*)")
    if parts[0].hasnans:
        raise ValueError(
            f"{cells[parts[0].isna()].iloc[0]!r} is spelt unlike the first time; write all alike"
        )
    if dayfirst is None:
        one, two = parts[0].astype(int), parts[1].astype(int)
        if max(one.max(), two.max()) <= 12 and (one != two).any():
            raise ValueError(
                f"{cells[one != two].iloc[0]!r} may have the day or the month first; "
                "pass dayfirst=True or dayfirst=False"
            )
        dayfirst = bool(one.max() >= two.max())
    day, month = (parts[0], parts[1]) if dayfirst else (parts[1], parts[0])
    year = parts[2].where(parts[2].str.len() == 4, "20" + parts[2])
    return _to_times(year + "-" + month + "-" + day + parts[3])


def localize(series: pd.Series, zone: tzinfo | str) -> pd.Series:
    """Place clock times in a zone. The order of the rows tells the two repeated autumn hours apart."""
    clock = series.index
    summer = np.ones(len(clock), dtype=bool)
    skipped = clock.tz_localize(zone, ambiguous=summer, nonexistent="NaT").isna()
    if (priced := skipped & series.notna().to_numpy()).any():
        raise ValueError(f"clocks in {zone} skip {clock[priced][0]}, which has a price; check tz=")
    repeated = clock.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna() & ~skipped
    days = clock.normalize()
    for day in days[repeated].unique():
        rows = np.flatnonzero(repeated & (days == day))
        others = clock[~repeated & (days == day)]
        rising, falling = others.is_monotonic_increasing, others.is_monotonic_decreasing
        if rising and falling:  # too few rows on that day to tell
            rising = clock[0] <= clock[-1]
        if not clock[rows].has_duplicates:
            warnings.warn(
                f"{clock[rows[0]]} occurs twice in {zone} but once in the file; read as the earlier hour",
                stacklevel=4,
            )
        elif not ((rising or falling) and rows[-1] - rows[0] < len(rows)):
            raise ValueError(
                f"{clock[rows[0]]} occurs twice in {zone} and the rows are out of order, so the two cannot "
                "be told apart; sort the rows by time, or give the times UTC offsets"
            )
        summer[rows] = ~clock[rows].duplicated(keep="first" if rising else "last")
    return series.set_axis(clock.tz_localize(zone, ambiguous=summer, nonexistent="NaT"))[~skipped]


def regular(series: pd.Series) -> pd.Series:
    """Sort a zoned series onto a grid of equal steps, with NaN in the gaps."""
    if series.index.has_duplicates:
        same = series.groupby(level=0)
        if (clash := same.nunique() > 1).any():
            raise ValueError(
                f"{clash.idxmax()} has several different prices; keep one row for each time, "
                "and check the time zone if the clocks changed then"
            )
        series = same.first()
    series = series.sort_index()
    if len(series) < 2:
        raise ValueError("one time does not tell the length of a step; give at least two rows")
    series = _split_hours(series)
    times = series.index
    clock = times.tz_localize(None)
    daily = (clock == clock.normalize()).all()  # days are counted on the clock, having 23 to 25 hours
    gaps = pd.Series((clock if daily else times).diff()[1:])
    step = gaps.min() if gaps.min() >= HOUR else gaps.mode()[0]
    if (off := (gaps % step != pd.Timedelta(0)).to_numpy()).any():
        raise ValueError(
            f"{times[1:][off][0]} is off the grid of {step / HOUR * 60:g}-minute steps; mend that row"
        )
    if (times[-1] - times[0]) / step > MAX_STEPS:
        raise ValueError(f"{times[0]} to {times[-1]} is more than {MAX_STEPS:,} steps; check those two times")
    return series.reindex(pd.date_range(times[0], times[-1], freq=f"{step.days}D" if daily else step))


def _split_hours(series: pd.Series) -> pd.Series:
    """Where a day or more of hours is followed by quarter-hours, give each quarter its hour's price."""
    quarter = HOUR / 4
    gaps = series.index.diff()[1:]
    n = int(np.argmax(gaps < HOUR))
    if n < 23 or (gaps[n : n + 4] == quarter).sum() < 3 or (series.index[: n + 1].minute != 0).any():
        return series
    hours = series.iloc[:n]
    return pd.concat([*(hours.shift(freq=k * quarter) for k in range(4)), series.iloc[n:]]).sort_index()
