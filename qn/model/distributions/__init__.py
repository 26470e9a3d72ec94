"""The distributions of times. In a model, a plain number is the mean of an exponential one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Union, get_args

from pydantic import Discriminator, Tag

from qn.errors import ModelError, listing
from qn.model.distributions import general as general  # its kinds are found below
from qn.model.distributions.base import Distribution, Exponential, StageNetwork
from qn.model.distributions.staged import Erlang, Geometric, Hyperexponential, Stages
from qn.model.fields import Amount

__all__ = [
    "Distribution",
    "Erlang",
    "Geometric",
    "Hyperexponential",
    "StageNetwork",
    "Stages",
]

KINDS: Mapping[str, type[Distribution]] = {
    word: kind
    for kind in Distribution.__subclasses__()
    if kind is not Exponential
    for word in get_args(kind.model_fields["distribution"].annotation)
}
"""Every distribution that a model file can name, by that name."""


def _kind(value: object) -> str:
    if isinstance(value, Mapping):
        return str(value.get("distribution"))
    return value.distribution if isinstance(value, Distribution) else "mean"


if TYPE_CHECKING:
    Service = float | Distribution
else:
    Service = Annotated[
        Union[Annotated[Amount, Tag("mean")], *(Annotated[KINDS[k], Tag(k)] for k in KINDS)],
        Discriminator(
            _kind,
            custom_error_type="distribution",
            custom_error_message="Write a mean time, or set 'distribution' to one of "
            f"{listing(KINDS, most=len(KINDS))}.",
        ),
    ]


def distribution_of(service: Service) -> Distribution:
    """Return a time as a distribution, even if it was written as a plain number."""
    return service if isinstance(service, Distribution) else Exponential(mean=service)


def mean_time(service: Service) -> float:
    return service.mean if isinstance(service, Distribution) else service


def is_exponential(service: Service) -> bool:
    return not isinstance(service, Distribution) or service.is_exponential


def with_mean(service: Service, mean: float) -> Service:
    """Return a time of the same shape with another mean. A mean of 0 is a short circuit."""
    keeps_shape = isinstance(service, Distribution) and (mean or isinstance(service, Geometric))
    return distribution_of(service).with_mean(mean) if keeps_shape else float(mean)


def stage_network(service: Service) -> StageNetwork:
    """Return the exponential stages of a time whose mean is above 0, or refuse if it has none."""
    if (network := (distribution := distribution_of(service)).stage_network) is None:
        raise ModelError(
            f"The distribution '{distribution.distribution}' is not made of exponential stages. "
            "Use 'erlang', 'hyperexponential' or 'stages'."
        )
    return network
