"""The editors of the Explore page. They show the draft, and turn gestures into changes of it."""
