"""Timing and reporting that the benchmarks share."""

import time


def best(function, repeats=5):
    """Return the shortest time of several calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def report(name, ratio, detail, *, least=None, most=None):
    """Print one ratio beside its goal, if it has one."""
    goal = ""
    if least is not None:
        goal = f"; goal at least {least}: {'met' if ratio >= least else 'MISSED'}"
    if most is not None:
        goal = f"; goal at most {most}: {'met' if ratio <= most else 'MISSED'}"
    print(f"{name}: {ratio:,.2f} ({detail}){goal}", flush=True)
