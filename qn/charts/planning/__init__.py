"""The charts of the planner's questions, and of the studies."""
