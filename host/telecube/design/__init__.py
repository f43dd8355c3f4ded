"""Calculators that take units, and the check of a spec against the paper's requirements."""

from telecube.design._review import Review, check_design
from telecube.design.calculators.calculate import calculate

__all__ = ["Review", "calculate", "check_design"]
