"""The classical derivatives, for `scheme`."""

from ._schemes import Part, Role

__all__ = ["eno_2", "eno_3", "first_order", "weno_3", "weno_5"]

first_order = Part("differences::first_order", Role.DIFFERENCE)
eno_2 = Part("differences::eno_2", Role.DIFFERENCE)
eno_3 = Part("differences::eno_3", Role.DIFFERENCE)
weno_3 = Part("differences::weno_3", Role.DIFFERENCE)
weno_5 = Part("differences::weno_5", Role.DIFFERENCE)
