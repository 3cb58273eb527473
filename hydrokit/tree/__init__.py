"""Any number of reservoirs on uncertain prices: backward induction on a recombining tree."""

from hydrokit.tree._policy import solve

__all__ = ["solve"]
