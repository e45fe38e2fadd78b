"""Packets through changing histories, on every scheduler: those of the tests, but longer and more.

Only the hops of guaranteed packets that arrive are counted. Any late or dropped packet is a failure.
"""

from collections import Counter
from itertools import count
from tempfile import TemporaryDirectory

from tests.simulation.packets.history import KINDS, ClassHistory, History
from tests.simulation.packets.lab import simulated_time

FIGURES = ("hops", "late", "over_bound", "dropped")
SIZES = {History: (2_000_000, 15), ClassHistory: (500_000, 2)}
"""The packet-hops for each kind of history, and its longest pause in seconds."""


def run(quick: bool) -> None:
    faults = 0
    with TemporaryDirectory() as folder, simulated_time(f"sqlite:///{folder}/packets.db") as server:
        for kind, make in KINDS.items():
            hops, pause = SIZES[make]
            totals, changes, worst = Counter(), 0, 0.0
            for seed in count(100):
                history = make(server, f"{kind}-{seed}".replace("+", "-"), kind, seed)
                history.play(60, pauses=(0.001, 0.02, 0.1, 0.4, pause))
                totals.update({figure: history.total(figure) for figure in FIGURES})
                changes += history.done.total()
                worst = max([worst, *(route.worst_over_bound for route in history.network.routes)])
                for fault in history.faults():
                    faults += 1
                    print(f"{kind}, seed {seed}: {fault}", flush=True)
                if totals["hops"] >= hops / (10 if quick else 1):
                    break
            print(
                f"{kind}: {totals['hops']:,} packet-hops over {changes:,} steps: {totals['late']} late,"
                f" {totals['over_bound']} over the bound, {totals['dropped']} dropped;"
                f" the worst delay is {worst:.4f} of its bound",
                flush=True,
            )
    if faults:
        raise RuntimeError(f"{faults} paths had late or dropped packets")


if __name__ == "__main__":
    run(quick=False)
