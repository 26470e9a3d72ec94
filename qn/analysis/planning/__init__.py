"""A planner's questions, and the choices that a model file keeps for them."""
