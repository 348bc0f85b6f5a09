"""Figures on matplotlib's Axes, with units on the axes.

Each function takes one model, a list of them, or a dict from labels to models; draws on `ax`, or else on a new
figure; and returns the Axes. Physical values are shown in K, MPa, mol/L, cm³/mol and Å, unless `units`
names others.
"""

from eosframe.plot.charts.chart import chart
from eosframe.plot.comparisons import binary_diagram, characteristic_curves, isotherms, phase_diagram, potential, virial
from eosframe.plot.residuals import deviations, fit

__all__ = [
    "binary_diagram",
    "characteristic_curves",
    "chart",
    "deviations",
    "fit",
    "isotherms",
    "phase_diagram",
    "potential",
    "virial",
]
