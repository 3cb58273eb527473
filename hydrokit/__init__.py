"""The value of stored water: five methods on one description of a plant."""

from hydrokit import control, data
from hydrokit.data import read_prices
from hydrokit.plant import Salvage, Storage, Target

__version__ = "0.1.0"
__all__ = ["Salvage", "Storage", "Target", "control", "data", "read_prices"]
