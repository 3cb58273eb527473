"""Publishers' layouts: the real downloads where they are at hand, and small invented files."""

import io

import numpy as np
import pandas as pd
import pytest

import hydrokit as hk

BERLIN = "Europe/Berlin"
HOUR = pd.Timedelta(hours=1)


def test_downloads(exports, tmp_path):
    cases = pd.read_csv(exports / "expected.csv").fillna("")
    assert len(cases)
    for case in cases.itertuples():
        read, column, raw = getattr(hk, case.reader), case.column or None, (exports / case.file).read_bytes()
        series = read(exports / case.file, column)
        assert (len(series), series.isna().sum()) == (case.rows, case.missing), case.file
        assert series.index[0] == pd.Timestamp(case.first), case.file
        assert set(series.index.diff()[1:] / HOUR) == {case.step_hours}, case.file
        assert series.mean() == pytest.approx(case.mean, abs=5e-5), case.file
        (tmp_path / "file").write_bytes(raw)
        for source in (tmp_path / "file", io.BytesIO(raw)):
            pd.testing.assert_series_equal(read(source, column), series)
        if "day_by_hour" in case.file:
            continue  # it states no unit, so nothing tells prices from flows
        with pytest.raises(ValueError):
            (hk.read_inflow if read is hk.read_prices else hk.read_prices)(io.BytesIO(raw), column, "UTC")


def comma(value):
    return str(value).replace(".", ",")


def smard_german(prices, step):
    yield "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Polen [€/MWh] Originalauflösungen"
    for t, p in prices.items():
        yield f"{t:%d.%m.%Y %H:%M};{t + step:%d.%m.%Y %H:%M};{comma(p)};-"


def smard_padded(prices, step):
    quarters = pd.date_range(prices.index[0], prices.index[-1] + step, freq="15min", inclusive="left")
    return smard_german(prices.astype(object).reindex(quarters, fill_value="-"), HOUR / 4)


def smard_english(prices, step):
    yield "Date;Time of day;Germany/Luxembourg[€/MWh]"
    yield from (f"{t:%b %d, %Y;%I:%M %p};{p:,}" for t, p in prices.items())


def entsoe_old(prices, step):
    yield '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|AT"'
    yield from (f'"{t:%d.%m.%Y %H:%M} - {t + step:%d.%m.%Y %H:%M}","{p}","EUR"' for t, p in prices.items())


def entsoe_new(prices, step):
    def spell(t):
        return f"{t:%d/%m/%Y %H:%M:%S}" + f" ({t:%Z})" * (f"{t:%m%d%H}" == "102702")

    yield "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST)"
    yield from (f"{spell(t)} - {spell(t + step)},BZN|AT,Without Sequence,{p}," for t, p in prices.items())


def energy_charts(prices, step):
    yield 'Datum (MEZ),Last,Day Ahead Auktion (AT)\n,Leistung (MW),"Preis (EUR/MWh, EUR/tCO2)"'
    yield from (f"{t.isoformat(timespec='minutes')},5000.5,{p}" for t, p in prices.items())


def nord_pool(prices, step):
    yield "Elspot Prices in EUR/MWh;;\n;Hours;Tromsø"
    yield from (f"{t:%d-%m-%Y;%H}\xa0-\xa0{(t.hour + 1) % 24:02};{comma(p)}" for t, p in prices.items())


def day_by_hour(prices, step):
    names = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    yield "Delivery day," + ",".join(f"Hour {name}" for name in names) + ",Baseload"
    for date, day in reversed(list(prices.groupby(prices.index.date))):
        cells = list(map(str, day))
        at = 2 if len(day) == 23 else 3
        cells[at:at] = [""] * (25 - len(day))
        yield f"{date:%d/%m/%Y}," + ",".join(cells) + ",1.5"


HOURLY = [nord_pool, day_by_hour]
ANY_STEP = [smard_german, smard_padded, smard_english, entsoe_old, entsoe_new, energy_charts]


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(
    ("layout", "step"), [(f, HOUR) for f in HOURLY + ANY_STEP] + [(f, HOUR / 4) for f in ANY_STEP]
)
def test_layouts_across_clock_changes(layout, step, start):
    end = pd.Timestamp(start) + 72 * HOUR
    times = pd.date_range(start, end, freq=step, tz=BERLIN, inclusive="left")
    prices = pd.Series(np.random.default_rng(1).normal(50, 700, len(times)).round(2), times)
    text = "\n".join(layout(prices, step))
    for raw in (text.encode("cp1252"), text.upper().encode("utf-16")):
        found = hk.read_prices(io.BytesIO(raw))
        assert found.index.equals(times.tz_convert("UTC")) and found.tolist() == prices.tolist()


def test_smard_hours_then_quarter_hours():
    times = pd.date_range("2025-09-30", periods=104, freq="15min", tz=BERLIN)
    cells = pd.Series([i if i % 4 == 0 or i >= 96 else "-" for i in range(104)], times)
    found = hk.read_prices(io.StringIO("\n".join(smard_german(cells, HOUR / 4))))
    assert found.tolist() == [*np.repeat(range(0, 96, 4), 4), *range(96, 104)]


def test_entsoe_with_two_auctions():
    text = "MTU (UTC),Area,Sequence,Day-ahead Price (EUR/MWh)\n" + "".join(
        f"03/04/2025 0{h}:00:00 - 03/04/2025 0{h + 1}:00:00,BZN|AT,Sequence {s},{10 * s + h}\n"
        for h in (0, 1)
        for s in (1, 2)
    )
    with pytest.raises(ValueError, match="column='Sequence 1'"):
        hk.read_prices(io.StringIO(text))
    found = hk.read_prices(io.StringIO(text), "sequence 2")
    assert found.tolist() == [20, 21] and found.index[0].month == 4


def test_areas_and_columns():
    text = "t,area,a,b\n" + "".join(
        f"2024-01-01T0{h}:00Z,{z},1,{z[-1]}\n" for h in "01" for z in ("N3", "N4")
    )
    with pytest.raises(ValueError, match="column='N4: a'"):
        hk.read_prices(io.StringIO(text), "N4")
    assert hk.read_prices(io.StringIO(text), "N4: b").tolist() == [4, 4]


@pytest.mark.parametrize("first", [0, 1])
def test_numbered_hours_need_a_zone(first):
    hours = range(first, first + 24)
    wide = f"day,{','.join(map(str, hours))}\n2024-01-20,{','.join(map(str, range(24)))}"
    long = "day,hour,price\n" + "".join(f"2024-01-20,{h},{h - first}\n" for h in hours)
    for text in (wide, long):
        with pytest.raises(ValueError, match="tz="):
            hk.read_prices(io.StringIO(text))
        found = hk.read_prices(io.StringIO(text), tz=BERLIN)
        assert found.tolist() == found.index.hour.tolist() == list(range(24))


EHYD = """Messstelle: ;Musterbach
Pegelnullpunkt:
  gültig seit: ;Höhe [m]:
   01.01.1970 ;500,25
Einheit: ;l/s
Werte:
01.02.2001 00:00:00 ;  1500
02.02.2001 00:00:00 ;Lücke
03.02.2001 00:00:00 ;  2250,00
04.02.2001 00:00:00 ;Lücke
"""
SILDRE = """#Prøveelva, 1.2.0
Tidspunkt;Vannføring (m³/s);Korrigert;Kontrollert
2001-02-01 11:00:00Z;1,5;0;3
2001-02-02 11:00:00Z;;0;3
2001-02-03 11:00:00Z;2,25;0;3

#Persentiler
Dag;Måned;0;50;100
01;01;1;2;3
"""
USGS = """# An invented gauge, read on 2020-01-01
agency_cd\tsite_no\tdatetime\t7_00065_00003\t8_00060_00003\t8_00060_00003_cd
5s\t15s\t20d\t14n\t14n\t10s
USGS\t01\t2001-02-01\t3.1\t52.972\tA
USGS\t01\t2001-02-02\t3.2\tIce\tP
USGS\t01\t2001-02-03\t3.3\t79.458\tA:e
"""


@pytest.mark.parametrize("text", [EHYD, SILDRE, USGS], ids=["ehyd", "sildre", "usgs"])
def test_gauges(text):
    flows = hk.read_inflow(io.BytesIO(text.encode("cp1252")))
    assert flows.index.equals(pd.date_range("2001-02-01", periods=3))
    np.testing.assert_allclose(flows, [1.5, np.nan, 2.25], rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EHYD.replace("l/s", "cm"), "unit of flow"),
        (SILDRE.replace("Vannføring (m³/s)", "Vannstand (m)"), "column="),
        (USGS.replace("00060", "00010"), "no column of discharge"),
        (USGS + "USGS\t02\t2001-02-04\t3\t5\tA", "several gauges"),
    ],
    ids=["ehyd level", "sildre level", "usgs level", "usgs gauges"],
)
def test_other_records_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        hk.read_inflow(io.StringIO(text))


def test_usgs_hours_across_the_clock_change():
    rows = ["00:00\tEDT", "01:00\tEDT", "01:00\tEST"]
    text = "agency_cd\tdatetime\ttz_cd\t8_00060\n" + "".join(f"USGS\t2024-11-03 {r}\t10\n" for r in rows)
    flows = hk.read_inflow(io.StringIO(text))
    assert flows.index.equals(pd.date_range("2024-11-03 04:00Z", periods=3, freq="h"))
