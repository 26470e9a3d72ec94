"""From the readings of a load test to a model that predicts them."""
