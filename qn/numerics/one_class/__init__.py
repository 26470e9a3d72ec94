"""One closed class: Buzen's convolution, and what keeps it quick and in range."""

from qn.numerics.one_class.convolution import curves, marginal, means

__all__ = ["curves", "marginal", "means"]
