"""Water values by stochastic dual dynamic programming, with uncertain inflow and a reserve market."""

from hydrokit.sddp._inflow import Outcomes
from hydrokit.sddp._market import Reserve
from hydrokit.sddp._solve import solve

__all__ = ["Outcomes", "Reserve", "solve"]
