"""The value of stored water: five methods on one description of a plant."""

__version__ = "0.1.0"
