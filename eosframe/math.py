"""What a model's formula may need and NumPy lacks. Everything here also runs on plain numbers."""

from eosframe.engine.tracing.primitives import derivative, root, stop_gradient
from eosframe.numerics.quadrature import gauss_laguerre, gauss_legendre, integral
from eosframe.numerics.spline import spline

__all__ = ["derivative", "gauss_laguerre", "gauss_legendre", "integral", "root", "spline", "stop_gradient"]
