"""From a drawing to a model."""
