"""`control.solve` against the same LP in scipy's HiGHS, and against itself on ten times the steps."""

import sys
from functools import partial
from pathlib import Path

from scipy.optimize import linprog
from timing import best, report

import hydrokit as hk

sys.path.insert(0, str(Path(__file__).parents[1]))
from plain_lp import store_lp

PLANTS = {"small": hk.Storage(200, 1000, 500), "never binding": hk.Storage(200, 1e8, 5e7)}
decade = hk.data.day_ahead(2003, 2012).iloc[:87_600]
years = [decade.iloc[i : i + 8760] for i in range(0, 87_600, 8760)]
print("prices:", decade.attrs["data"])

for name, store in PLANTS.items():
    # Ten different years in turn, so that the processor cannot learn one year's branches by heart.
    year = best(lambda store=store: [hk.control.solve(store, prices) for prices in years], 30) / 10
    highs = best(partial(linprog, **store_lp(store, years[5]), method="highs"), 2)
    report(f"{name}, HiGHS / ours", highs / year, f"{highs:.2f} s / {year * 1e3:.3f} ms", least=500)
    long = best(partial(hk.control.solve, store, decade), 30)
    report(f"{name}, ten years / one", long / year, f"{long * 1e3:.2f} ms", most=15)
