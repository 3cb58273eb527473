"""The hybrid price model's simulation, against drawing its random numbers alone."""

import numpy as np
from timing import best, report

import hydrokit as hk

if __name__ == "__main__":
    model = hk.models.HybridModel.fit(hk.data.day_ahead(2010), hk.data.load_and_renewables(2010))
    ours = best(lambda: model.simulate(1000, level=60.7), repeats=3)
    floor = best(lambda: np.random.RandomState(0).standard_normal((1000, 8760)), repeats=3)
    report("1,000 price paths / their normal draws", ours / floor, f"{ours:.2f} s against {floor:.2f} s")
