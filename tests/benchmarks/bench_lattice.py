"""`Lattice.from_paths` on a year of 1,000 paths against scikit-learn's KMeans at every hundredth step."""

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from timing import best, report

import hydrokit as hk

STEPS, PATHS, NODES = 8760, 1000, 30
prices = np.random.default_rng(0).lognormal(3.7, 0.4, (STEPS, PATHS))
paths = pd.DataFrame(prices, pd.date_range("2015", periods=STEPS, freq="h"))
rows = prices[::100, :, None]


def k_means():
    return [KMeans(NODES, n_init=1, random_state=0).fit(row).inertia_ for row in rows]


centres = hk.Lattice.from_paths(paths.iloc[::100], NODES).node_prices.to_numpy()
ours, theirs = best(lambda: hk.Lattice.from_paths(paths, NODES), 2), best(k_means, 2) * STEPS / len(rows)
report("lattice, KMeans / ours", theirs / ours, f"{theirs:.1f} s, scaled to the year / {ours:.1f} s")
error = ((rows - centres[:, None]) ** 2).min(axis=2).sum()
report("lattice, KMeans's squared error / ours", sum(k_means()) / error, "one start of KMeans", least=1)
