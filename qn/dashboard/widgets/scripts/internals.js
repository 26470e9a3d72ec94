// qn/dashboard/internals/scripts/, at the address that serve_scripts() gives it.
export * from "../qn.dashboard.internals.ties/streamlit.js";
export * from "../qn.dashboard.internals.ties/plotly.js";
