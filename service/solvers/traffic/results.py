"""What a backtest and a calibration ask and answer. Delays are seconds, and are means of M/M/1 queues."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class TunnelsToTest:
    """The tunnels whose bounds are put to the test, each on its IGP path."""

    pairs: Sequence[tuple[str, str]] | None = None
    """By default, every pair of nodes that has a path."""
    bandwidth: float = 0.0
    packet_bits: float = 12_000.0
    reserved: Mapping[str, int] = field(default_factory=dict)
    """Guaranteed reservations, by link id. They count as load."""


@dataclass(frozen=True, slots=True)
class PairBacktest:
    source: str
    destination: str
    links: tuple[str, ...]
    transit: float
    """Propagation and node delays. Every other delay here is queueing alone."""
    bound: float | None
    """None if the set can fill `unbounded_link`: then nothing was promised, and nothing is exceeded."""
    unbounded_link: str | None
    exceeded: int
    """The number of samples above the bound, the saturated ones included."""
    exceedance: float
    """Their share of all samples."""
    saturated: int
    """The number of samples in which a link of the path was full, so that the delay was infinite."""
    peak: float
    """The greatest finite delay; 0 if there was none."""
    peak_time: float
    worst_excess: float
    """How far `peak` is above the bound, as a share of the bound; 0 if it is not."""


@dataclass(frozen=True, slots=True)
class Series:
    """One pair's real queueing delay at each sample, infinite where a link was full."""

    pair: PairBacktest
    times: NDArray[np.float64]
    delays: NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Backtest:
    samples: int
    filled_samples: int
    """How many of them had a gap, which was filled on the high side."""
    pairs: tuple[PairBacktest, ...]
    """The most often exceeded first."""
    exceedance: float
    """Over all samples of all bounded pairs."""
    worst_exceedance: float
    unbounded_pairs: int
    series: Series | None


@dataclass(frozen=True, slots=True)
class Calibration:
    margin: float
    """To be set on every constraint that is learned from a trace: see `with_margin`."""
    exceedance: float
    """The rate that was asked for."""
    needed_margin: float
    """The least margin that met half of it on the held-out blocks, before the allowance for drift."""
    blocks: int
    binding_pair: tuple[str, str] | None
    """The pair that needed that margin."""
    unbounded_pairs: int
    """How many pairs have no finite bound at `margin`."""
    warnings: tuple[str, ...]
