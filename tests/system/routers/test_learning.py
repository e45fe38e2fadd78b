"""Learning the topology from real routers."""

import pytest

from api_schemas import Client, FlowRequest
from tests.support.commands import cli
from tests.support.frr import CABLES, routers
from tests.support.waiting import eventually

pytestmark = pytest.mark.routers


@pytest.mark.parametrize(("igp", "protocol"), [("isisd", "isis"), ("ospfd", "ip ospf")])
def test_a_cable_that_fails_goes_down_and_its_flow_moves(igp, protocol, server_url, name):
    with routers(igp) as lab, Client(server_url) as api:
        vtysh = lab.vtysh_command("r1", f"show {protocol} mpls-te database json")
        # Now and then isisd advertises a link without its bandwidth and delay.
        defaults = ["--default-capacity", "100Mbps", "--default-delay", "3ms"]

        def up():
            cli("sync", name, *defaults, "--url", server_url, "--run", "--", *vtysh)
            return {link.local_address for link in api.links.list(name) if link.status == "up"}

        lab.converged()
        everything = {cable.address(end) for cable in CABLES for end in cable.ends}
        eventually(lambda: up() == everything, 120)
        ids = {node.router_id: node.id for node in api.nodes.list(name)}
        traffic = {"rate_bps": 10**6, "burst_bytes": 3000, "deadline_ms": 100}
        flow = api.flows.reserve(
            name, FlowRequest(source=ids["10.0.0.1"], destination=ids["10.0.0.4"], **traffic)
        )
        via = 2 if flow.hops[0].target == ids["10.0.0.2"] else 3

        lab.set_cable(f"r{via}", "r4", "down")
        eventually(lambda: everything - up() == {f"10.1.{via}4.{via}", f"10.1.{via}4.4"}, 120)
        assert [hop.target for hop in api.flows.get(name, flow.id).hops] == [
            ids[f"10.0.0.{5 - via}"],
            ids["10.0.0.4"],
        ]
