"""From a model to a drawing."""
