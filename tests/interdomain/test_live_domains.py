"""Three servers, each a domain with an announcement that it computed itself."""

import os
import uuid
from contextlib import ExitStack

import pytest

from api_schemas import Client, ProblemError
from api_schemas.announcing import AnnouncementRequest
from api_schemas.interdomain import ChainRequest, DomainLinkRequest, PeerSourceRequest
from tests.interdomain.support import M, border
from tests.support.api import link, ok, topology
from tests.support.databases import empty_database
from tests.support.server import connect, live_server
from tests.support.waiting import eventually

NETWORK = uuid.uuid4().hex
WISH = ChainRequest(
    source=border("1:west"), destination=border("3:east"), bandwidth_bps=50 * M, deadline_ms=60
)


@pytest.fixture
def urls(server_url, tmp_path):
    """The first, which chooses the chains, is on PostgreSQL where there is one."""
    backend = "postgresql" if os.environ.get("PATHBOUND_TEST_POSTGRES") else "sqlite"
    with ExitStack() as stack:
        databases = [stack.enter_context(empty_database(each, tmp_path)) for each in (backend, "sqlite")]
        first, third = (stack.enter_context(live_server(database)) for database in databases)
        yield {1: first, 2: server_url, 3: third}


def announce(url, client, asn):
    """A line west - core - east, whose links take `asn` ms each."""
    ends = [("west", "core"), ("core", "east"), ("east", "core"), ("core", "west")]
    hose = {"kind": "hose", "sent_bps": dict.fromkeys(["west", "core", "east"], 200 * M)}
    with connect(url) as http:
        network = topology(*(link(*pair, delay_ms=asn) for pair in ends))
        ok(http.put(f"/v1/networks/{NETWORK}", json=network), 201)
        ok(http.put(f"/v1/networks/{NETWORK}/traffic-models/hose", json={"constraints": [hose]}), 201)
    terms = AnnouncementRequest(
        asn=asn, border_nodes=["west", "east"], bandwidth_classes_bps=[10 * M, 100 * M], traffic_model="hose"
    )
    return client.announcements.publish(NETWORK, terms)


def crossing_ms(announced):
    [bound] = [each for each in announced.bounds if (each.source, each.bandwidth_bps) == ("west", 100 * M)]
    return bound.delay_bound_ms


def test_three_domains_pick_a_chain_and_another_after_a_withdrawal(urls):
    with Client(urls[1]) as ours, Client(urls[2]) as middle, Client(urls[3]) as far:
        clients = {1: ours, 2: middle, 3: far}
        jobs = {asn: announce(urls[asn], client, asn) for asn, client in clients.items()}
        for asn, client in clients.items():
            client.jobs.wait(jobs[asn].id, timeout_s=120)
        announced = {asn: client.announcements.current(NETWORK) for asn, client in clients.items()}
        delays = {asn: crossing_ms(each) for asn, each in announced.items()}
        assert all(2 * asn < delay < 2 * asn + 1 for asn, delay in delays.items())

        for source, target, delay_ms in [(1, 2, 1), (2, 3, 1), (1, 3, 30)]:
            ends = {"source": border(f"{source}:east"), "target": border(f"{target}:west")}
            request = DomainLinkRequest(**ends, delay_ms=delay_ms, capacity_bps=10**9)
            ours.interdomain.put_link(f"{source}/{target}", request)
        for asn in (2, 3):
            current = f"{urls[asn]}/v1/networks/{NETWORK}/announcements/current"
            ours.interdomain.put_source(asn, PeerSourceRequest(url=current, interval_s=1))
        assert [peer.status for peer in ours.interdomain.pull()] == ["current", "current"]

        chain = ours.interdomain.path(WISH)
        assert [(each.asn, each.network) for each in chain.domains] == [(1, NETWORK), (2, None), (3, None)]
        assert [each.delay_ms for each in chain.domains] == pytest.approx(list(delays.values()))
        assert chain.delay_bound_ms == pytest.approx(sum(delays.values()) + 2)
        assert chain.valid_until == min(each.expires_at for each in announced.values())

        inside = ChainRequest(source=border("2:west"), destination=border("2:east"), bandwidth_bps=50 * M)
        assert middle.interdomain.path(inside).delay_bound_ms == delays[2]

        middle.announcements.withdraw(NETWORK)
        eventually(lambda: ours.interdomain.peer(2).status == "withdrawn")
        chain = ours.interdomain.path(WISH)
        assert [each.asn for each in chain.domains] == [1, 3]
        assert chain.delay_bound_ms == pytest.approx(delays[1] + 30 + delays[3])

        # A copy of our own announcement does not outlive its withdrawal.
        ours.interdomain.push(announced[1])
        ours.announcements.withdraw(NETWORK)
        with pytest.raises(ProblemError) as refusal:
            ours.interdomain.path(WISH)
        assert (refusal.value.problem.code, refusal.value.problem.unannounced_asns) == ("no_route", [1, 2])
