"""The Streamlit pages and editors."""
