"""From the bytes of a file to a table of text: encoding, separator, title rows and header."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ._read_times import DATE

MAX_BYTES = 250_000_000
SAMPLE = 200  # lines searched for the start of the table


@dataclass(frozen=True)
class Table:
    """The cells of a file as text, under its column names, with the lines above them and its separator."""

    cells: pd.DataFrame
    title: str
    separator: str


def read_table(path: Path) -> Table:
    """Find the rows of a text file that carry a date, and the header above them."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise ValueError(f"its {size / 1e6:.0f} MB exceed the limit of {MAX_BYTES / 1e6:.0f} MB; split it")
    text = _decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n", SAMPLE)[:SAMPLE]
    separator, rows, start, at = _find_start(lines)
    above = [row for row in rows[:start] if any(row)]
    names = _take_header(above, at)
    try:
        cells = pd.read_csv(
            io.StringIO(text.split("\n", start)[-1]),
            sep=separator,
            names=range(max(len(row) for row in [names, *rows[start:]])),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise ValueError(f"its rows do not form a table ({str(error).strip()}); mend that row") from None
    cells = cells.map(str.strip)
    cells = cells[(cells != "").any(axis=1)]
    while not cells.iloc[-1, 0][:1].isdigit() and not any(cells.iloc[-1, 1:]):  # notes below the table
        cells = cells.iloc[:-1]
    title = " ".join(" ".join(row) for row in above)
    return Table(_name_columns(cells, names, at), title, separator)


def _decode(raw: bytes) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError("it is a workbook or an archive; save or unpack it as CSV")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be", errors="replace")
    if b"\0" in raw:
        raise ValueError("it is not a text file; save it as CSV")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _find_start(lines: list[str]) -> tuple[str, list[list[str]], int, int]:
    """Give the separator, the lines split by it, and the row and the column of the first date."""
    for separator in "\t;|,":  # the comma last, since it may be a decimal mark
        split = (csv.reader([line[:50_000]], delimiter=separator, skipinitialspace=True) for line in lines)
        rows = [[cell.strip() for cell in next(reader)] for reader in split]
        dates = [
            (i, j)
            for i, row in enumerate(rows)
            for j, cell in enumerate(row)
            if len(row) > 1 and DATE.fullmatch(cell)
        ]
        if dates:
            at = Counter(j for _, j in dates).most_common(1)[0][0]
            return separator, rows, next(i for i, j in dates if j == at), at
    raise ValueError("found no rows of a time and a price; write them like '2024-01-31 13:00,85.20'")


def _take_header(above: list[list[str]], at: int) -> list[str]:
    """Remove the header, with a row of units below it, from the rows above the table."""
    if not above or len(above[-1]) < 2:
        return []
    names = above.pop()
    if re.match(r"\d", "".join(names[at : at + 1])):
        raise ValueError(f"cannot read {names[at]!r} as a time; write it like '2024-01-31 13:00'")
    if above and len(above[-1]) == len(names) and not names[at] and all(above[-1][at : at + 2]):
        return [f"{name} {unit}".strip() for name, unit in zip(above.pop(), names, strict=True)]
    return names


def _name_columns(cells: pd.DataFrame, names: list[str], at: int) -> pd.DataFrame:
    columns = {}
    for i in cells.columns:
        name = names[i] if i < len(names) else ""
        if not name and (not any(cells[i]) or (names and i < at)):  # a trailing separator, or row numbers
            continue
        if names and i >= len(names):
            raise ValueError("rows have more cells than the header; with decimal commas, separate by ';'")
        name = name or f"column {i + 1}"
        columns[f"{name} ({i + 1})" if name in columns else name] = cells[i]
    return pd.DataFrame(columns).reset_index(drop=True)
