"""The first put of Longstaff and Schwartz's Table 1, against QuantLib's Monte Carlo engine.

Both sides draw 100,000 paths of 50 steps, half of them antithetic, and regress on a cubic. QuantLib fits
on one set of paths and values on another, so it is timed twice: with 100,000 in each set, against `solve`
and then `evaluate`; and with its default small fitting set, against `solve` alone. Drawing is timed too.
"""

import numpy as np
import QuantLib as ql
from timing import best, report

import hydrokit as hk

PATHS, STEPS = 100_000, 50
TODAY = ql.Date(1, 1, 2015)
ql.Settings.instance().evaluationDate = TODAY


def draw(seed):
    noise = np.random.default_rng(seed).normal(0, 0.2 / STEPS**0.5, (PATHS // 2, STEPS + 1))
    noise[:, 0] = 0
    growth = np.exp(noise.cumsum(axis=1, out=noise), out=noise)
    trend = 36 * np.exp((0.06 - 0.2**2 / 2) * np.linspace(0, 1, STEPS + 1))
    price = np.vstack([trend * growth, trend / growth])
    return price, 40 - price


def ours(fresh):
    rule = hk.lsm.solve(*draw(1), np.exp(-0.06 / STEPS), degree=3)
    return rule.evaluate(*draw(2)).value if fresh else rule.value


def theirs(fresh):
    days = ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(36)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.06, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, days)),
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 40), ql.AmericanExercise(TODAY, TODAY + 365)
    )
    engine = ql.MCAmericanEngine(
        process,
        "pseudorandom",
        timeSteps=STEPS,
        antitheticVariate=True,
        requiredSamples=PATHS // 2,  # a sample is an antithetic pair
        nCalibrationSamples=PATHS // 2 if fresh else 2048,
        polynomOrder=3,
        seed=1,
    )
    option.setPricingEngine(engine)
    return option.NPV()


for fresh, name in (True, "fitted and valued on 100,000 paths each"), (False, "100,000 paths in all"):
    values = ours(fresh), theirs(fresh)
    own, other = best(lambda fresh=fresh: ours(fresh)), best(lambda fresh=fresh: theirs(fresh), 3)
    detail = f"{own:.3f} s for {values[0]:.3f}; QuantLib {ql.__version__} {other:.2f} s for {values[1]:.3f}"
    report(f"QuantLib / hydrokit, {name}", other / own, detail, least=5)
