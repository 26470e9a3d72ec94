"""The .jmva files of the Java Modelling Tools: mean times and visits, with no routing."""

from qn.formats.jmt.jmva.reading import read
from qn.formats.jmt.jmva.writing import write

__all__ = ["read", "write"]
