"""Starts the dashboard: `streamlit run app.py`, or simply `qn`."""

from qn.dashboard.frame import render

render()
