"""One store on known prices: exact dispatch on steps, and optimal control in continuous time."""

from hydrokit.control._curve import solve_curve, turning_points
from hydrokit.control._dispatch import solve
from hydrokit.control._monotonic import solve_monotonic

__all__ = ["solve", "solve_curve", "solve_monotonic", "turning_points"]
