"""Options and stores on one uncertain quantity, by finite differences."""

from hydrokit.pde._solve import solve
from hydrokit.pde._storage import storage

__all__ = ["solve", "storage"]
