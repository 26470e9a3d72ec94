"""The pictures of the Learn page."""
