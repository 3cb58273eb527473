"""Reading 25 years of quarter-hours, against pandas when it is told the file's format."""

import io

import numpy as np
import openpyxl
import pandas as pd
from timing import best, report

import hydrokit as hk


def compare(name, raw, baseline, repeats=2, **options):
    read = []
    ours = best(lambda: read.append(hk.read_prices(io.BytesIO(raw), **options)), repeats)
    assert read[0].index.equals(TIMES.tz_convert(read[0].index.tz)) and np.array_equal(read[0], PRICES)
    theirs = best(lambda: baseline(io.BytesIO(raw)), repeats)
    report(f"{name} / pandas", ours / theirs, f"{len(raw) / 1e6:.0f} MB, {ours:.1f} s against {theirs:.1f} s")


def plain(file):
    return pd.to_datetime(pd.read_csv(file)["time"], format="ISO8601")


def smard(file):
    clock = pd.to_datetime(pd.read_csv(file, sep=";", decimal=",")["Datum von"], format="%d.%m.%Y %H:%M")
    return clock.dt.tz_localize("Europe/Berlin", ambiguous="infer")


TIMES = pd.date_range("2000", "2025", freq="15min", tz="Europe/Berlin", inclusive="left")
PRICES = np.random.default_rng(0).normal(60, 40, len(TIMES)).round(2)

if __name__ == "__main__":
    utc = TIMES.tz_convert(None)
    rows = (f"{t}Z,{p}\n" for t, p in zip(np.datetime_as_string(utc, "m"), PRICES.tolist(), strict=True))
    compare("plain CSV", ("time,price\n" + "".join(rows)).encode(), plain)

    clock = [
        f"{t[8:10]}.{t[5:7]}.{t[:4]} {t[11:]}"
        for t in np.datetime_as_string(TIMES.tz_localize(None), "m").tolist()
    ]
    header = "Datum von;Datum bis" + "".join(f";Land {i} [€/MWh] Originalauflösungen" for i in range(17))
    rows = (
        f"\n{start};{end}" + f";{price}".replace(".", ",") * 17
        for start, end, price in zip(clock, [*clock[1:], "01.01.2025 00:00"], PRICES.tolist(), strict=True)
    )
    compare("SMARD, 17 areas", (header + "".join(rows)).encode(), smard, column="Land 1")

    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    sheet.append(["time (UTC)", "price"])
    for row in zip(utc.to_pydatetime(), PRICES.tolist(), strict=True):
        sheet.append(row)
    book.save(file)
    compare("xlsx", file.getvalue(), pd.read_excel, repeats=1)
