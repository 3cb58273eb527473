"""The BENCHOP American put to 1e-4 at three spots, against QuantLib's finite-difference engine.

Each side searches the same ladder of grids for its fastest that reaches the error. A grid counts only if
the next finer one does too, so that errors which cancel by luck do not. QuantLib's engine prices one spot
a solve, and ours all three, so it is timed on a single spot.
"""

from functools import partial

import numpy as np
import QuantLib as ql
from timing import best, report

import hydrokit as hk

REFERENCE = {90.0: 10.726487, 100.0: 4.820608, 110.0: 1.828208}  # von Sydow et al. (2015)
LADDER = [round(10 * 2 ** (k / 2)) for k in range(20)]
TODAY = ql.Date(1, 1, 2015)
ql.Settings.instance().evaluationDate = TODAY


def ours(points=None, steps=None, spots=tuple(REFERENCE)):
    curve = hk.pde.solve(
        lambda x: np.maximum(100 - x, 0), 0.15, 0.03, 1, "max", 100, points=points, steps=steps
    )
    return curve(spots)


def theirs(scheme, points, steps, spots=tuple(REFERENCE)):
    days, values = ql.Actual365Fixed(), []
    rate = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.03, days))
    noise = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.15, days))
    for spot in spots:
        process = ql.BlackScholesProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), rate, noise)
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.AmericanExercise(TODAY, TODAY + 365)
        )
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, steps, points, 0, scheme))
        values.append(option.NPV())
    return np.array(values)


def error(values):
    return np.abs(values / list(REFERENCE.values()) - 1).max()


def cheapest(price, spots):
    """Return the time, points and steps of the fastest good grid, among those up to twice the smallest."""
    found, limit = [], np.inf
    for i, j in sorted(np.ndindex(12, 19), key=sum):
        if i + j > limit:
            break
        if i >= 4 and all(error(price(LADDER[i + k], LADDER[j + k])) <= 1e-4 for k in (0, 1)):
            found.append((best(partial(price, LADDER[i], LADDER[j], spots), 15), LADDER[i], LADDER[j]))
            limit = min(limit, i + j + 2)
    return min(found)


results = {"hydrokit": cheapest(ours, tuple(REFERENCE))}
for name in "Douglas", "TrBDF2":  # in one dimension Douglas is Crank–Nicolson
    results[name] = cheapest(partial(theirs, getattr(ql.FdmSchemeDesc, name)()), (100.0,))
for name, (seconds, points, steps) in results.items():
    print(f"{name}: {seconds * 1e3:.2f} ms with {points} points and {steps} steps")
print(f"hydrokit's defaults: {best(ours) * 1e3:.2f} ms, error {error(ours()):.1e}")
own = results.pop("hydrokit")[0]
report("QuantLib / hydrokit", min(results.values())[0] / own, f"QuantLib {ql.__version__}", least=20)
