"""Virial coefficients, as users ask for them. Like an `api.py`, these files know units and word the errors."""
