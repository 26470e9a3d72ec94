"""What each grid shows of a draft, and what typing in it does. Nothing here needs Streamlit."""
