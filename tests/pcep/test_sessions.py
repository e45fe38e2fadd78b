"""A scripted router against the service, on loopback."""

import socket
import struct
from contextlib import ExitStack, closing

import pytest

from service.model.errors import PathboundError
from service.operations import pcep as operations
from service.pcep import head_end, listener, session
from tests.support.api import assert_clean_audit, everything, flow, ok, service
from tests.support.pcep import (
    CLOSE,
    END_OF_SYNC,
    ERROR,
    FAST,
    INITIATE,
    KEEPALIVE,
    NOTIFICATION,
    OPEN,
    REPLY,
    REPORT,
    REQUEST,
    SLOW,
    UPDATE,
    Router,
    opening,
    packed,
    part,
    path_becomes,
    report,
    request,
    session_of,
    square,
    wish,
)  # fmt: skip
from tests.support.server import free_port
from tests.support.waiting import eventually

NET = "/v1/networks/lab"
PINNED = flow(id="audio", source="r1", destination="r4", max_labels=8)


class Server:
    def __init__(self, database_url, undo, **settings):
        self.port, self._undo = free_port(), undo
        self.running = undo.enter_context(ExitStack())
        self.client = self.running.enter_context(
            service(database_url, pcep_port=self.port, pcep_network="lab", **settings)
        )

    def connect(self, **options):
        return self._undo.enter_context(closing(Router(self.port, **options)))

    def flows(self):
        return {each["id"]: each for each in everything(self.client, f"{NET}/flows")}

    def becomes(self, state, name="", **fields):
        return path_becomes(self.client, NET, state, name, **fields)

    def delegate(self, router):
        router.send(request())
        assert router.expect(REPLY).labels == FAST
        router.send(report(1, "video", FAST))
        flow_id = self.becomes("in_step", "video")["flow"]
        eventually(lambda: self.flows()[flow_id]["lease_s"] is None)
        return flow_id

    def hang_up(self, router):
        router.close()
        eventually(lambda: session_of(self.client, NET)["state"] == "down")

    def reconnect(self, *reports):
        """The last session's thread may outlive its row by a moment."""

        def accepted():
            router = self.connect()
            return router.hear().kind == OPEN and router

        router = eventually(accepted)
        router.send(opening(), packed(KEEPALIVE), *reports, END_OF_SYNC)
        return router


@pytest.fixture
def undo():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def server(sqlite_url, undo):
    made = Server(sqlite_url, undo)
    ok(made.client.put(NET, json=square()), 201)
    return made


def test_a_request_becomes_a_flow_that_follows_repairs_and_edits_until_it_is_removed(server):
    router = server.connect().open()
    flow_id = server.delegate(router)
    held = server.flows()[flow_id]
    assert (held["rate_bps"], held["burst_bytes"], held["deadline_ms"], held["max_labels"]) == (
        10**7,
        15_000,
        30,
        8,
    )
    assert ok(server.client.get(f"{NET}/events?after=1"))["items"][0]["actor"] == "pcep:r1"

    ok(server.client.patch(f"{NET}/links/r2r4", json={"status": "down"}))
    update = router.expect(UPDATE)
    assert update.labels == SLOW
    server.becomes("pending", labels=SLOW, reported_labels=FAST)
    router.send(report(1, "video", SLOW[:1], srp_id=update.srp_id))
    server.becomes("out_of_step", reported_labels=SLOW[:1])
    router.send(report(1, "video", SLOW, srp_id=update.srp_id))
    server.becomes("in_step")

    router.send(report(1, "video", SLOW, wish(10**9)))
    assert "free" in server.becomes("out_of_step")["reason"]
    assert server.flows()[flow_id]["rate_bps"] == 10**7
    router.send(report(1, "video", SLOW, wish(2 * 10**7, delay_ms=None)))
    eventually(lambda: server.flows()[flow_id]["rate_bps"] == 2 * 10**7)
    assert server.flows()[flow_id]["deadline_ms"] == 30

    router.send(report(1, "video", SLOW, removed=True))
    eventually(lambda: not server.flows())


def test_each_refusal_is_no_path_with_its_reason(server):
    router = server.connect().open()
    loss_bound = part(6, struct.pack("!HBBf", 0, 1, 14, 0.1))
    one_label = part(6, struct.pack("!HBBf", 0, 1, 11, 1))
    cases = {
        "insufficient_capacity": request(1, wish(10**9)),
        "no_guarantee_asked": request(2, wish(delay_ms=None)),
        "unknown_destination": request(3, to="192.0.2.1"),
        "foreign_source": request(4, source="10.0.0.2"),
        "unsupported_constraint": request(5, wish() + loss_bound),
        "no_route": request(6, wish() + one_label),
        "invalid_request": request(7, wish(1e30)),
    }
    for message in cases.values():
        router.send(message)
        assert 3 in router.expect(REPLY).parts
    eventually(lambda: len(session_of(server.client, NET)["refusals"]) == len(cases))
    assert [each["code"] for each in session_of(server.client, NET)["refusals"]] == list(cases)
    assert not server.flows()


def test_admin_groups_are_tags(server):
    ok(server.client.patch(f"{NET}/links/r1r2", json={"tags": ["admin-group-1"]}))
    router = server.connect().open()
    router.send(request(1, part(9, struct.pack("!III4x", 0b10, 0, 0)) + wish()))
    assert router.expect(REPLY).labels == SLOW


def test_equal_requests_get_a_flow_each_and_a_delegation_needs_no_request(server):
    router = server.connect().open(report(3, "third", []), report(4, "static", SLOW, delegated=False))
    assert router.expect(UPDATE).labels == FAST
    router.send(request(1), request(2))
    assert [router.expect(REPLY).labels for _ in range(2)] == [FAST, FAST]
    router.send(report(1, "first", FAST), report(2, "second", FAST), report(3, "third", FAST))
    named = {server.becomes("in_step", name)["flow"] for name in ("first", "second", "third")}
    assert named == set(server.flows())
    assert_clean_audit(server.client, NET, 3)


def test_a_flow_from_rest_is_set_up_and_removed(server):
    ok(server.client.post(f"{NET}/flows", json=flow(id="plain", source="r1", destination="r4")), 201)
    ok(server.client.post(f"{NET}/flows", json=PINNED), 201)
    router = server.connect().open()
    made = router.expect(INITIATE)
    assert (made.labels, made.parts[4]) == (
        FAST,
        socket.inet_aton("127.0.0.1") + socket.inet_aton("10.0.0.4"),
    )
    server.becomes("pending", flow="audio")
    router.send(packed(ERROR, part(33, made.parts[33]), part(13, bytes([0, 0, 24, 1]))))
    assert "24/1" in server.becomes("out_of_step")["reason"]
    router.send(report(7, made.name, FAST, srp_id=made.srp_id))
    server.becomes("in_step", flow="audio")
    assert_clean_audit(server.client, NET, 2)
    ok(server.client.delete(f"{NET}/flows/audio"), 204)
    removal = router.expect(INITIATE)
    assert (removal.parts[33][3], removal.parts[32]) == (1, struct.pack("!I", 7 << 12 | 1))


def test_a_request_for_a_policy_that_we_set_up_books_nothing(server):
    ok(server.client.post(f"{NET}/flows", json=PINNED), 201)
    router = server.connect().open()
    router.send(report(7, router.expect(INITIATE).name, FAST))
    server.becomes("in_step")
    server.hang_up(router)
    router = server.reconnect(request(1, wish(delay_ms=100)))
    assert router.expect(REPLY).labels == FAST
    assert list(server.flows()) == ["audio"]


def test_a_path_deeper_than_the_session_allows_is_not_sent(server):
    ok(server.client.post(f"{NET}/flows", json=PINNED), 201)
    server.connect().open(depth=1)
    assert "max_sid_depth" in server.becomes("out_of_step", reported_labels=None)["reason"]


def test_a_restarted_router_gets_its_flow_back_and_what_it_forgot_expires(server, stopped_clock):
    router = server.connect().open()
    flow_id = server.delegate(router)
    server.hang_up(router)
    server.becomes("pending", flow=flow_id)

    router = server.reconnect()
    assert server.delegate(router) == flow_id
    assert_clean_audit(server.client, NET, 1)
    server.hang_up(router)

    server.reconnect()
    eventually(lambda: server.flows()[flow_id]["lease_s"])
    stopped_clock.now += head_end.UNNAMED_SECONDS + 1
    eventually(lambda: not server.flows())


def test_a_router_has_one_session_among_replicas_and_another_takes_over(database_url, undo, stopped_clock):
    first, second = Server(database_url, undo), Server(database_url, undo)
    ok(first.client.put(NET, json=square()), 201)
    router = first.connect().open()
    flow_id = first.delegate(router)
    assert first.connect().expect(ERROR).error == (9, 0)
    refused = second.connect().open()
    assert refused.expect(ERROR).error == (9, 0)

    ok(second.client.patch(f"{NET}/links/r2r4", json={"status": "down"}))
    stopped_clock.now += 5
    assert router.expect(UPDATE).labels == SLOW
    first.running.close()
    router.expect(CLOSE)

    router = second.reconnect(report(9, "video", FAST))
    assert router.expect(UPDATE).labels == SLOW
    router.send(report(9, "video", SLOW))
    second.becomes("in_step", flow=flow_id)
    assert_clean_audit(second.client, NET, 1)


def test_the_hold_of_a_server_that_died_runs_out(server, stopped_clock):
    networks = server.client.app.state.networks
    dead = operations.claim(networks, "lab", "r1", "127.0.0.1", 8)
    assert operations.claim(networks, "lab", "r1", "127.0.0.1", 8) is None
    stopped_clock.now += operations.HOLD_SECONDS
    assert session_of(server.client, NET)["state"] == "down"
    server.delegate(server.connect().open())
    assert not operations.save(networks, dead, with_paths=True)


def test_a_path_is_not_sent_before_its_queues_are_usable(server, stopped_clock):
    ok(server.client.patch(f"{NET}/links/r1r3", json={"status": "down"}))
    whole = {"source": "r1", "destination": "r4", "rate_bps": 9 * 10**7}
    ok(server.client.post(f"{NET}/flows", json=flow(id="earlier", **whole)), 201)
    ok(server.client.delete(f"{NET}/flows/earlier"), 204)
    assert ok(server.client.post(f"{NET}/flows", json=PINNED | whole), 201)["usable_from"]
    router = server.connect().open()
    server.becomes("pending", reason="its queues are not usable yet")
    stopped_clock.now += 5
    assert router.expect(INITIATE).labels == FAST


def test_only_declared_addresses_may_connect(server):
    router = server.connect().open()
    server.delegate(router)
    ok(server.client.patch(f"{NET}/nodes/r1", json={"router_id": "10.0.0.1"}))
    router.expect(CLOSE)
    assert server.connect().hear() is None
    ok(server.client.patch(f"{NET}/links/r1r2", json={"local_address": "127.0.0.1"}))
    server.reconnect(report(1, "video", FAST))
    server.becomes("in_step")


def test_bad_messages_get_their_errors_and_cost_no_flow(server, monkeypatch):
    router = server.connect().open()
    flow_id = server.delegate(router)
    for message, error in (
        (packed(99), (2, 0)),
        (packed(REQUEST, wish()), (6, 1)),
        (packed(REQUEST, request()[4:24]), (6, 3)),
        (request(1, wish() + part(200, bytes(4))), (3, 1)),
        (request(1, wish() + part(10, b"")), (4, 1)),
        (packed(REPORT, part(7, b"")), (6, 8)),
        (report(2, "x" * 60_000, FAST), (10, 11)),
        (report(2, "", FAST), (10, 8)),
    ):
        router.send(message)
        assert router.expect(ERROR).error == error
    for garbled in (b"\x20\x02\x00\x02", packed(REPORT, b"\x20\x10\xff\xfc"), b"\x20\x0a\xff\xfc"):
        server.becomes("in_step")
        with monkeypatch.context() as hurried:
            hurried.setattr(session, "WAIT_SECONDS", 0.2)
            router.send(garbled)
            assert (router.expect(ERROR).error, router.expect(CLOSE).parts[15][3]) == ((10, 11), 3)
        router = server.reconnect(report(1, "video", FAST))
    server.becomes("in_step")
    monkeypatch.setattr(head_end, "MOST_PATHS", 1)
    router.send(report(2, "one too many", FAST))
    assert router.expect(NOTIFICATION).parts[12][2:] == b"\4\1"
    assert list(server.flows()) == [flow_id]


def test_bad_openings_and_silence_end_the_session(server):
    for first, error in (
        (opening(stateful=False), (1, 3)),
        (opening(depth=0), (10, 21)),
        (request(), (1, 1)),
    ):
        router = eventually(lambda: (each := server.connect()).hear().kind == OPEN and each)
        router.send(first)
        assert (router.expect(ERROR).error, router.hear()) == (error, None)
    router = eventually(lambda: (each := server.connect()).hear().kind == OPEN and each)
    router.send(opening(dead=1), packed(KEEPALIVE))
    assert router.expect(CLOSE).parts[15][3] == 2


def test_with_a_key_only_signed_connections_are_taken(sqlite_url, undo, tmp_path):
    (key := tmp_path / "key").write_text("secret\n")
    try:
        with socket.socket() as probe:
            listener.sign(probe, b"secret")
    except PathboundError:
        with pytest.raises(PathboundError, match="no TCP-MD5"):
            Server(sqlite_url, undo, pcep_md5_key_file=key)
        pytest.skip("this kernel has no TCP-MD5")
    server = Server(sqlite_url, undo, pcep_md5_key_file=key)
    ok(server.client.put(NET, json=square()), 201)
    with pytest.raises(TimeoutError):
        socket.create_connection(("127.0.0.1", server.port), timeout=1)
    server.delegate(server.connect(prepare=lambda connection: listener.sign(connection, b"secret")).open())
