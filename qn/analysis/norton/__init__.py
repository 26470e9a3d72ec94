"""Norton's theorem: equivalent networks, and models made smaller by it."""
