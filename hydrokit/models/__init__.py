"""Models of prices and inflow, and the lattice that condenses price paths."""

from ._autoregressive import AutoregressiveInflow
from ._hybrid import HybridModel
from ._inflow import SeasonalInflow
from ._lattice import Lattice
from ._reverting import MeanReverting
from ._scaled import ScaledHistory

__all__ = [
    "AutoregressiveInflow",
    "HybridModel",
    "Lattice",
    "MeanReverting",
    "ScaledHistory",
    "SeasonalInflow",
]
