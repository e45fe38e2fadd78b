"""Send worst-case traffic at the flows of a network as it stands."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import datetime
from random import Random

from api_schemas import Flow
from service.simulation.packets.answers import Answers
from service.simulation.packets.engine import BestEffort, Route
from service.simulation.packets.network import INSTANT, Network

_EVENTS_BETWEEN_REPORTS = 20_000


@dataclass
class Findings:
    routes: dict[str, list[Route]]
    """For each flow that was aimed at and may send, its route in every round."""
    complete: bool = True
    """False if a round was cut short for want of transmissions."""


def stress(
    answers: Answers,
    targets: Collection[str],
    now: datetime,
    *,
    rounds: int,
    transmissions: int,
    seed: int,
    report: Callable[[float], None] = lambda done: None,
) -> Findings:
    """`report` is told the share of the work that is done.

    In the first round all sources burst together, with their largest packets. Later rounds draw sizes, node
    delays and timing. Each round may use all the transmissions that are left, as the first matters most.
    """
    usable = [flow for flow in answers.flows if flow.hops and (flow.usable_from or now) <= now]
    aimed_at = [flow for flow in usable if flow.id in targets]
    links = {hop.link for flow in aimed_at for hop in flow.hops}
    senders = [flow for flow in usable if any(hop.link in links for hop in flow.hops)]
    answers = replace(answers, flows=[flow.model_copy(update={"expires_at": None}) for flow in senders])
    findings, left, random = Findings({flow.id: [] for flow in aimed_at}), float(transmissions), Random(seed)
    for number in range(rounds):
        network = Network(now, random.getrandbits(32) if number else None)
        engine = network.engine
        engine.budget = left
        network.program(answers)
        for name in network.ports.keys() - links:
            network.ports[name].load(BestEffort("never"))
        end = _time_sources(network, senders, aimed_at, random if number else None)
        while not engine.run(most_events=_EVENTS_BETWEEN_REPORTS):
            by_time = (number + min(1, engine.now / end)) / rounds
            report(min(1, max(by_time, 1 - engine.budget / transmissions)))
        for name, routes in findings.routes.items():
            routes.append(network.sources[name].route)
        left = engine.budget
        if left <= 0:
            findings.complete = False
            break
    report(1)
    return findings


def _time_sources(
    network: Network, senders: list[Flow], aimed_at: list[Flow], random: Random | None
) -> float:
    """Each sends until the bursts that it can delay are due. Returns when the last one stops."""
    due: dict[str, float] = {}
    for flow in aimed_at:
        source = network.sources[flow.id]
        for hop in flow.hops:
            due[hop.link] = max(due.get(hop.link, 0), source.peak_time + source.route.bound)
    for flow in senders:
        source = network.sources[flow.id]
        source.stop = max(due.get(hop.link, 0) for hop in flow.hops)
        if random:
            time = random.choice([0, INSTANT, random.uniform(0, source.stop / 2)])
            random.choice([source.burst_at, source.burst_after_turn])(time)
    return max(due.values(), default=INSTANT)
