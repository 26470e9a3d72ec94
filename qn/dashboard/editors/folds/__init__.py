"""The options that fold away under either editor."""
