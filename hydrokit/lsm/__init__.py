"""Decisions on simulated paths, by least-squares Monte Carlo."""

from hydrokit.lsm._solve import solve
from hydrokit.lsm._storage import storage

__all__ = ["solve", "storage"]
