"""Decisions on simulated paths, by least-squares Monte Carlo."""

from hydrokit.lsm._solve import solve

__all__ = ["solve"]
