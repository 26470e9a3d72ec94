import qn
from qn.analysis.balance.comparison import Entry, exponential_verdict, most_trusted
from qn.solvers.exponential_twin import exponential_twin
from tests.models import arrivals, case, erlang, network


def verdict(model):
    twin = Entry(qn.solve(exponential_twin(model)), assumes_exponential=True)
    return exponential_verdict(Entry(qn.solve(model)), twin)[0]


def test_the_verdict_gives_the_error_of_assuming_exponential_service():
    assert "response time 6.18% too low" in verdict(case("hyper_fcfs"))  # 0.42795 / 0.45614
    assert "14.3% too high" in verdict(network(arrivals(0.5, A=erlang(2, 1))))  # 2 / 1.75


def test_the_verdict_says_when_only_the_mean_matters():
    assert verdict(case("hyper_ps")).startswith("Only the mean")
    assert "costs nothing" in verdict(case("fcfs_unequal_classes"))


def test_the_chain_is_trusted_before_the_approximations():
    methods = ("convolution", "decomposition", "global-balance")
    entries = [Entry(qn.solve(case("geometric"), method)) for method in methods]
    assert most_trusted(entries) is entries[2]
    assert most_trusted(entries[:2]) is entries[1]
