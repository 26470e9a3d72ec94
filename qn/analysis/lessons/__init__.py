"""The working behind the Learn page, in exact fractions, on networks small enough to read."""
