"""Sets of traffic matrices, learned from traces or given in numbers, and how far to trust them."""

from service.solvers.traffic.backtesting import backtest
from service.solvers.traffic.calibration import calibrate
from service.solvers.traffic.results import Backtest, Calibration, PairBacktest, Series, TunnelsToTest
from service.solvers.traffic.sets import build_set, with_margin
from service.solvers.traffic.synthetic import synthetic_trace

__all__ = [
    "Backtest",
    "Calibration",
    "PairBacktest",
    "Series",
    "TunnelsToTest",
    "backtest",
    "build_set",
    "calibrate",
    "synthetic_trace",
    "with_margin",
]
