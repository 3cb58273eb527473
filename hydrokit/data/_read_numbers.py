"""From text to prices: decimal marks, missing values and units."""

import re

import numpy as np
import pandas as pd

MISSING = ["", "-", "–", "--", "na", "n/a", "n/e", "#n/a", "#nv", "nan", "null", "none"]
NUMBER = re.compile(r"[-+−–]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?\s*€?")
OTHER_CURRENCY = re.compile(
    r"(?:(?<![a-z])|(?<=price))(dkk|nok|sek|gbp|usd|chf|pln|czk|huf|aud|cad|kr|øre|öre)(?![a-z])|[$£]", re.I
)
EURO = re.compile(r"(?:(?<![a-z])|(?<=price))eur(os?)?(?![a-z])|€", re.I)
CENT = re.compile(r"(?<![a-z])(c|ct|(euro?)?cents?)[\s_/]*(per[\s_]*)?[km]wh", re.I)
_PLAIN = str.maketrans("−–", "--", " \xa0\u202f'’€")


def parse_numbers(cells: pd.Series, separator: str, decimal: str | None) -> np.ndarray:
    """Read a column of numbers that share one decimal mark; marks of a missing value become NaN."""
    codes, distinct = pd.factorize(cells)  # prices repeat, so each spelling is read once
    texts = ["" if text.lower() in MISSING else text.translate(_PLAIN) for text in distinct]
    decimal = decimal or _decimal_mark(texts, separator)
    group = "," if decimal == "." else "."
    valid = re.compile(rf"[-+]?([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d*)([{decimal}]\d*)?([eE][-+]?\d+)?")
    values = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        if not text:
            continue
        if NUMBER.fullmatch(text) and valid.fullmatch(text):
            values[i] = float(text.replace(group, "").replace(decimal, "."))
        if not np.isfinite(values[i]):
            raise ValueError(
                f"cannot read {distinct[i]!r} in column {cells.name!r} as a number with the decimal mark "
                f"{decimal!r}; mend it, or leave the cell empty"
            )
    return values[codes]


def _decimal_mark(texts: list[str], separator: str) -> str:
    marked = [text for text in texts if "." in text or "," in text]
    for text in marked:
        if not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text):
            return "," if text.rfind(",") > text.rfind(".") else "."
    # Three digits follow every mark: decimal only if all numbers have it, or in a comma-separated file.
    marks = {text[-4] for text in marked}
    if not marks or (marks == {"."} and separator == ","):
        return "."
    if len(marks) == 1 and len(marked) == sum(map(bool, texts)):
        return marks.pop()
    raise ValueError(f"the mark in {marked[0]!r} may be decimal or for thousands; pass decimal='.' or ','")


def unit_factor(*labels: str) -> float:
    """Give the factor to EUR/MWh from the first label that states a unit; one if none does."""
    for label in labels:
        if (other := OTHER_CURRENCY.search(label)) and not EURO.search(label):
            raise ValueError(
                f"the prices are in {other[0]}, not EUR; pass a column in EUR as column=, or convert them"
            )
        if EURO.search(label) or re.search("[km]wh", label, re.I):
            return (1000 if "kwh" in label.lower() else 1) / (100 if CENT.search(label) else 1)
    return 1.0
