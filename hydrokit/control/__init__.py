"""One store on known prices: exact dispatch on steps, and optimal control in continuous time."""

from hydrokit.control._dispatch import Dispatch, solve

__all__ = ["Dispatch", "solve"]
