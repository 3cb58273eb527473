"""The chapter "Your own plant": its form, and the same valuation, figures and tables from code."""

from ._plant_figures import schedule, sizing, water_values
from ._plant_files import align, save
from ._plant_form import form
from ._plant_study import study

__all__ = ["align", "form", "save", "schedule", "sizing", "study", "water_values"]
