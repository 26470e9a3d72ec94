"""The model that a planner who knows only mean service times would write down."""

from qn.model import Model
from qn.model.distributions import mean_time


def exponential_twin(model: Model) -> Model:
    """Return the model with every service made exponential, with the same mean."""
    classes = [
        job_class.replace(service={name: mean_time(s) for name, s in job_class.service.items()})
        for job_class in model.classes
    ]
    return model.replace(classes=classes)
