"""`python -m qn` is the same as `qn`."""

from qn.cli import main

main(prog_name="qn")
