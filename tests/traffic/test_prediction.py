import numpy as np
import pytest

from service.model.traffic_spec import PredictionSpec
from service.solvers.traffic.gaps import Samples
from service.solvers.traffic.prediction import _forecast


@pytest.mark.parametrize(
    ("confidence", "horizon", "ends"),
    [
        (0.999, None, [63611876.002663314, 146796743.03090882]),
        (0.9, 7200, [89655253.1495925, 118095250.98745123]),
    ],
)
def test_the_intervals_are_those_of_statsmodels(confidence, horizon, ends):
    """The values are from `OLS.get_prediction(...).conf_int(obs=True)`, in statsmodels 0.15."""
    hours = np.arange(48)
    rates = 1e8 + 3e7 * np.sin(hours * np.pi / 12) + 1e6 * (hours**2 % 11)
    spec = PredictionSpec(trace="t", confidence=confidence, period=86_400, horizon=horizon)
    assert np.ravel(_forecast(Samples(hours * 3600.0, rates[:, None], 0), spec)) == pytest.approx(
        ends, rel=1e-9
    )
