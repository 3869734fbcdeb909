"""The kernel operators from which schemes are written."""

from ._schemes import Operator, weno
from ._source import Term

__all__ = ["D_0", "D_L", "D_R", "alpha", "sigma", "weno"]

D_R = Operator(Term("hamlet::operators::D_R"), "D_R")
"""I - 1 / (I + d/dx / alpha), swept from the low end to the high end."""
D_L = Operator(Term("hamlet::operators::D_L"), "D_L")
"""The mirror image of D_R."""
D_0 = Operator(Term("hamlet::operators::D_0"), "D_0")
"""Their mean."""
alpha = Operator(Term("hamlet::operators::alpha"), "alpha")
"""The kernel's decay rate, beta / (c dt)."""
sigma = Operator(Term("hamlet::operators::sigma"), "sigma")
"""The filter: 1 where phi is smooth, falling to 0 at a kink."""
