"""The results of load tests: JMeter's, Locust's, k6's and pgbench's files, and tables."""

from qn.formats.load_tests.result import Fit, fit

__all__ = ["Fit", "fit"]
