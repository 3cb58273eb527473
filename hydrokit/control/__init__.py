"""One store: exact dispatch on steps, a schedule rolled on forecasts, and control in continuous time."""

from hydrokit.control._curve import solve_curve, turning_points
from hydrokit.control._dispatch import solve
from hydrokit.control._monotonic import solve_monotonic
from hydrokit.control._reoptimise import reoptimise
from hydrokit.control._rolling import rolling

__all__ = ["reoptimise", "rolling", "solve", "solve_curve", "solve_monotonic", "turning_points"]
