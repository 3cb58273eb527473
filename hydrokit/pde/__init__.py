"""Options on one uncertain quantity, by finite differences."""

from hydrokit.pde._solve import solve

__all__ = ["solve"]
