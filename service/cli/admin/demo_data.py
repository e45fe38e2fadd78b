"""What the demo holds. Each step adds what is missing, and keeps whatever an earlier run left."""

from collections.abc import Callable
from typing import Any

from api_schemas import Client, Flow, FlowRequest, ProblemError
from api_schemas.announcing import AnnouncementRequest
from api_schemas.demands import FromTrace
from api_schemas.traffic_models import HoseConstraint, TrafficModelRequest
from service import worker
from service.formats.topohub import load_topohub
from service.formats.traces import write_trace
from service.formats.wire import parse_topology
from service.model.igp import igp_routing

NETWORK = "demo"
TRACE = "generated-week"
"""The name is its label: it goes wherever the trace is shown."""
MODEL = "peak"
ASN = 64496

_MBPS = 1_000_000
_FLOW = FlowRequest(
    id="demo-flow",
    source="LOSAng",
    destination="NYCMng",
    rate_bps=100 * _MBPS,
    burst_bytes=150_000,
    deadline_ms=30,
)
TO_TRY: dict[str, Any] = {
    "source": "CHINng",
    "destination": "LOSAng",
    "rate_bps": 100 * _MBPS,
    "burst_bytes": 150_000,
    "deadline_ms": 25,
}
# Id, ends, Mbit/s and deadline in ms. The westbound links stay light, as the documented examples need them.
_MORE_FLOWS = [
    ("market-data", "CHINng", "NYCMng", 2400, 8),
    ("storage-sync", "NYCMng", "WASHng", 4500, 5),
    ("studio-feed", "LOSAng", "STTLng", 3000, 12),
    ("telescope", "SNVAng", "CHINng", 1500, 22),
    ("trading-floor", "HSTNng", "WASHng", 900, 14),
    ("voice-trunk", "ATLAng", "DNVRng", 300, 16),
]
_BORDER_NODES = ["ATLAng", "CHINng", "HSTNng", "LOSAng", "NYCMng", "SNVAng", "STTLng", "WASHng"]
_PEAK_UTILIZATION = 0.25
_SEED = 3
_DEMAND_SCALE = 3.1
"""With this seed, the shortest paths all but fill a link, and other paths have room."""


def populate(client: Client, warn: Callable[[str], None]) -> Flow:
    """Returns the flow to show. A later step that the user's own changes stand in the way of is left out."""
    if all(network.name != NETWORK for network in client.networks.list()):
        client.networks.put(NETWORK, load_topohub("sndlib/abilene", capacity_bps=10**10))
    flow = _reserve(client, _FLOW)
    steps = {
        "some flows": _add_flows,
        "the trace": _add_trace,
        "the traffic model": _add_model,
        "the demands": _add_demands,
        "the announcement": _announce,
    }
    for what, step in steps.items():
        try:
            step(client)
        except ProblemError as error:
            warn(f"The demo goes without {what}: {error.problem.detail}")
    return flow


def _reserve(client: Client, request: FlowRequest) -> Flow:
    try:
        return client.flows.get(NETWORK, str(request.id))
    except ProblemError as error:
        if error.problem.status != 404:
            raise
    return client.flows.reserve(NETWORK, request)


def _add_flows(client: Client) -> None:
    for name, source, destination, mbps, deadline in _MORE_FLOWS:
        ends = {"id": name, "source": source, "destination": destination}
        _reserve(client, _FLOW.model_copy(update=ends | {"rate_bps": mbps * _MBPS, "deadline_ms": deadline}))


def _add_trace(client: Client) -> None:
    if any(trace.name == TRACE for trace in client.traces.list(NETWORK)):
        return
    topology = parse_topology(client.networks.get(NETWORK))
    week = worker.synthetic_trace(
        topology, igp_routing(topology), step=900, peak_utilization=_PEAK_UTILIZATION, seed=_SEED
    )
    client.traces.put(NETWORK, TRACE, write_trace(week))


def _add_model(client: Client) -> None:
    if all(model.name != MODEL for model in client.traffic_models.list(NETWORK)):
        hose = HoseConstraint(kind="hose", trace=TRACE)
        client.traffic_models.put(NETWORK, MODEL, TrafficModelRequest(constraints=[hose]))


def _add_demands(client: Client) -> None:
    if next(client.demands.list(NETWORK), None) is None:
        client.demands.put_from_trace(NETWORK, FromTrace(trace=TRACE, percentile=95, scale=_DEMAND_SCALE))


def _announce(client: Client) -> None:
    """The job is not waited for: it runs while the user opens the console."""
    status = client.announcements.status(NETWORK)
    if status.state == "none" and status.job is None:
        request = AnnouncementRequest(
            asn=ASN,
            border_nodes=_BORDER_NODES,
            bandwidth_classes_bps=[100 * _MBPS, 1000 * _MBPS],
            traffic_model=MODEL,
        )
        client.announcements.publish(NETWORK, request)
