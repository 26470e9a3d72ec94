"""What a network is: frozen, validated and hashable. Nothing here solves one."""

from qn.model.network import Model
from qn.model.parts import JobClass, Region, Station

__all__ = ["JobClass", "Model", "Region", "Station"]
