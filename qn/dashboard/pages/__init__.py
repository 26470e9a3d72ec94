"""One module a page. Each has `render()`, and is imported when it is first in view."""
