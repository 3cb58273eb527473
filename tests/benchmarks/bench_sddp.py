"""Training at Helseth, Mo and Fodstad's settings, and the share of its processor time outside HiGHS."""

import time

import highspy
from timing import best, report

import hydrokit as hk
from hydrokit.papers import helseth

study, run, inside = helseth.Study(), highspy.Highs.run, []


def timed_run(highs):
    start = time.thread_time()
    status = run(highs)
    inside.append(time.thread_time() - start)
    return status


def train(reserve, iterations=study.iterations):
    case = helseth.system(), study.lattice, study.inflow, study.end
    size = {"iterations": iterations, "samples": study.samples, "openings": 4}
    hk.sddp.solve(*case, profile=helseth.PROFILE, reserve=reserve, artificial=helseth.ARTIFICIAL, **size)


print("prices and inflow:", study.data)
train(None, 1)  # compile
highspy.Highs.run = timed_run  # building and reading the models counts as outside, and so does this clock
for mode, reserve in ("E", None), ("E+C", helseth.RESERVE):
    inside.clear()
    before = time.process_time()
    seconds = best(lambda reserve=reserve: train(reserve), 1)
    total = time.process_time() - before
    report(
        f"{mode}: training / three minutes", seconds / 180, f"{seconds:.0f} s, {len(inside):,} solves", most=1
    )
    outside = total - sum(inside)
    detail = f"{outside:.0f} s / {total:.0f} s of processor time"
    report(f"{mode}: share outside HiGHS", outside / total, detail, most=0.33)
