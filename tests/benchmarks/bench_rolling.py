"""A rolling year against its 365 LPs in scipy's HiGHS, and Fertig et al.'s Table 2 from nothing."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linprog
from timing import best, report

import hydrokit as hk
from hydrokit.papers import fertig

sys.path.insert(0, str(Path(__file__).parents[1]))
from window_lp import window_lp

prices = hk.data.day_ahead(2010)
print("prices:", prices.attrs["data"])

for size in 480, 2400:
    run = fertig.operate(prices, size)
    weeks = np.c_[prices.to_numpy().reshape(-1, 24), run.forecast]
    problems = [window_lp(fertig.plant(size), *pair) for pair in zip(weeks, run.windows.start, strict=True)]
    highs = best(lambda problems=problems: [linprog(**problem, method="highs") for problem in problems], 3)
    ours = best(partial(fertig.operate, prices, size), 50)
    report(f"{size} MW, HiGHS / ours", highs / ours, f"{highs:.2f} s / {ours * 1e3:.2f} ms", least=200)

with tempfile.TemporaryDirectory() as empty:  # a new process, which has to compile every kernel
    command = [sys.executable, "-c", "from hydrokit.papers import fertig; fertig.Study(10_000).table_2()"]
    cold = best(partial(subprocess.run, command, check=True, env=os.environ | {"NUMBA_CACHE_DIR": empty}), 1)
report("Table 2 with 10,000 paths from nothing, minutes", cold / 60, f"{cold:.0f} s", most=2)
