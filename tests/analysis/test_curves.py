import numpy as np
import pytest

import qn
from qn.model.edits import with_load
from tests.cases import close_to
from tests.enumeration import random_model

STATION_FIGURES = ["utilization", "queue_length", "throughput", "response_time", "residence_time"]


def test_the_opening_models_curve_comes_from_buzens_constants():
    table = qn.curves(qn.load("sample_models/central_server.json"), ["CPU"])
    constants, levels = np.array([1, 4, 11, 26, 57]), np.arange(1, 5)
    assert table.index.tolist() == [1, 2, 3, 4]
    assert table["utilization[CPU]"].to_numpy() == close_to(constants[:-1] / constants[1:])
    assert table["log_constant"].to_numpy() == close_to(np.log(constants[1:] * 280.0**levels))
    assert table["throughput_bound"].to_numpy() == close_to(np.minimum(levels / 1120, 1 / 560))
    assert table["response_time_bound"].to_numpy() == close_to(np.maximum(1120, levels * 560))


@pytest.mark.parametrize("shape", [{}, {"closed": 3}, {"open_": 1}], ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_each_row_is_the_solution_at_that_population_and_within_the_bounds(seed, shape):
    model = qn.Model.from_dict(random_model(seed, **shape))
    table = qn.curves(model, job_class="C0", up_to=5)
    assert len(table) >= 5
    assert (table["throughput"] <= table["throughput_bound"] * (1 + 1e-12)).all()
    assert (table["response_time"] >= table["response_time_bound"] * (1 - 1e-12)).all()
    for jobs, row in table.iterrows():
        solution = qn.solve(with_load(model, jobs, "C0"))
        assert row[["throughput", "response_time"]].tolist() == close_to(
            solution.classes.loc["C0"].tolist()
        )
        found = [[row[f"{key}[{name}]"] for key in STATION_FIGURES] for name in model.station_names]
        np.testing.assert_allclose(found, solution.stations[STATION_FIGURES], rtol=1e-9)


def test_an_open_curve_runs_up_to_saturation():
    table = qn.curves(qn.load("sample_models/open_with_retries.json"), ["Store"])
    busy = table.index.to_numpy() / 0.8 * 0.021
    assert 0.95 < busy[-1] < 1
    assert table["queue_length[Store]"].to_numpy() == close_to(busy / (1 - busy))
