import numpy as np
import pytest
from scipy import stats

from qn.model.distributions import KINDS, distribution_of, with_mean
from tests.cases import close_to
from tests.models import LOOPING, arrivals, erlang, geometric, hyper, network


def law(kind, **keys):
    return {"distribution": kind, **keys}


WEIBULL = stats.weibull_min(0.7, scale=2)
LOGNORMAL = stats.lognorm(1.2, scale=3)
KNOWN = [
    (2.0, stats.expon(scale=2)),
    (erlang(3, 6), stats.gamma(3, scale=2)),
    (geometric(4), stats.geom(0.25)),
    (law("uniform", low=1, high=4), stats.uniform(1, 3)),
    (law("gamma", mean=2, cv=2), stats.gamma(0.25, scale=8)),
    (law("gamma", mean=2, cv=0.5), stats.gamma(4, scale=0.5)),
    (law("pareto", mean=3, shape=3), stats.pareto(3, scale=2)),
    *[
        (law(kind, mean=float(peer.mean()), cv=float(peer.std() / peer.mean())), peer)
        for kind, peer in (("weibull", WEIBULL), ("lognormal", LOGNORMAL))
    ],
    (law("deterministic", mean=2), stats.rv_discrete(values=([2], [1]))),
    (law("samples", values=[3, 0, 3, 6]), stats.rv_discrete(values=([0, 3, 6], [0.25, 0.5, 0.25]))),
]
EVERY_KIND = [*(written for written, _ in KNOWN), hyper(0.9, 1, 11), LOOPING]


def read(written):
    return distribution_of(network(arrivals(0, A=written)).classes[0].service["A"])


@pytest.mark.parametrize(("written", "peer"), KNOWN)
def test_a_distribution_has_the_moments_and_chances_that_scipy_gives(written, peer):
    found, times = read(written), np.array([0, 1, 2, 3, 5, 40.0])
    assert found.mean == close_to(peer.mean())
    assert found.squared_variation * found.mean**2 == close_to(peer.var())
    assert found.tail(times) == close_to(peer.sf(times), absolute=0)
    assert found.cdf(times) == close_to(peer.cdf(times))


@pytest.mark.parametrize("written", [w for w in EVERY_KIND if w != geometric(4)])
def test_another_mean_keeps_the_shape(written):
    found, times = read(written), np.array([0.5, 2.5, 7])
    slower = distribution_of(with_mean(found, 4 * found.mean))
    assert slower.mean == close_to(4 * found.mean)
    assert slower.tail(4 * times) == close_to(found.tail(times))


def test_every_kind_is_tried_here():
    assert {read(written).distribution for written in EVERY_KIND} == {"exponential", *KINDS}


@pytest.mark.parametrize("kind", ["gamma", "weibull"])
def test_a_spread_of_one_is_exponential_in_disguise(kind):
    assert read(law(kind, mean=2, cv=1)).is_exponential
    assert not read(law(kind, mean=2, cv=1.01)).is_exponential
