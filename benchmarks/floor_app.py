"""The least that a Streamlit page can do: one number input and one small chart."""

import plotly.graph_objects as go
import streamlit as st

level = st.number_input("Multiprogramming level", 1, 1000, 10)
st.plotly_chart(go.Figure(go.Scatter(x=[0, 1, 2], y=[0, level, 2 * level])))
