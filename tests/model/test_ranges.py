"""The model refuses bad values itself, whichever front end made them."""

from dataclasses import replace
from math import inf, nan

import pytest

from service.model.demand import Demand, Mm1
from service.model.errors import InvalidRequest
from service.model.flow import FlowRequest
from service.model.network import Link, Node, Topology
from service.model.topology_edits import Editor, Patch
from service.model.traffic.crossing import Tunnel

REQUEST, LINK = FlowRequest("a", "b", 10**6, 12_000, 0.01), Link("ab", "a", "b", 10**9, 1e-3)
NUMBERS = {
    REQUEST: "rate burst deadline peak_rate slack max_hops priority lease",
    LINK: "capacity delay reservable_limit rate_cost fixed_cost igp_metric best_effort_queues drr_kappa",
    Node("a"): "delay",
    Demand("d", "a", "b", 1): "rate max_delay",
    Mm1(): "mean_packet",
    Tunnel("a", "b", 1): "bandwidth mean_packet",
}


@pytest.mark.parametrize("record", NUMBERS, ids=lambda record: type(record).__name__)
@pytest.mark.parametrize("value", [-500 * 10**6, nan, inf])
def test_no_number_is_negative_or_not_finite(record, value):
    for name in NUMBERS[record].split():
        with pytest.raises(InvalidRequest):
            replace(record, **{name: value})


@pytest.mark.parametrize(
    ("record", "name", "value", "field"),
    [
        (REQUEST, "rate", 0, "rate_bps"),
        (REQUEST, "rate", 1.5, "rate_bps"),
        (REQUEST, "rate", 2**63, "rate_bps"),
        (REQUEST, "peak_rate", 10**6 - 1, "peak_rate_bps"),
        (REQUEST, "deadline", 0, "deadline_ms"),
        (REQUEST, "slack", 1, "slack"),
        (REQUEST, "priority", 8, "priority"),
        (REQUEST, "destination", "a", "destination"),
        (REQUEST, "algorithm", "guess", "algorithm"),
        (REQUEST, "objective", "any", "objective"),
        (REQUEST, "protection", "some", "protection"),
        (LINK, "scheduler", "fifo", "scheduler"),
        (LINK, "status", "off", "status"),
        (LINK, "drr_kappa", 0.5, "drr_kappa"),
    ],
)
def test_the_error_names_the_field_as_the_wire_does(record, name, value, field):
    with pytest.raises(InvalidRequest, match=f"^{field}: must"):
        replace(record, **{name: value})


def test_patches_and_settings_are_checked_too():
    nodes = [Node("a"), Node("b")]
    with pytest.raises(InvalidRequest, match="capacity_bps"):
        Editor(Topology(nodes, [LINK])).patch_link("ab", Patch({"capacity": -1}))
    for settings in ({"mtu": 0}, {"default_slack": 1}):
        with pytest.raises(InvalidRequest):
            Topology(nodes, [LINK], **settings)
