"""Long searches are few, end with their callers, and share one deadline with the rest of their request."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from threading import Semaphore

import numpy as np
import pytest
import uvicorn

from service.model.errors import Busy
from service.model.flow import FlowRequest
from service.operations.flows import reservations
from service.operations.transaction import state
from service.operations.transaction.group_commit import Ticket
from service.solvers import allowance
from service.solvers.allowance import Allowance, CallerLeft
from service.solvers.routing import find_route, task
from service.solvers.routing.graph import graph_of
from service.solvers.routing.kernel.layout import STATE
from service.solvers.routing.workspace import Workspace
from tests.support.api import assert_clean_audit, chain, create, flow, ok, problem, service
from tests.support.hard import hard_flow, hard_network
from tests.support.waiting import eventually

ENDLESS = hard_flow(time_budget_ms=60_000)
EASY = FlowRequest("a", "c", 10**7, 12_000, 0.1, priority=0)


@pytest.fixture
def client(sqlite_url):
    with service(sqlite_url, max_long_searches=1) as client:
        yield client


def test_with_no_slot_free_long_searches_are_refused_and_short_ones_pass(client):
    url, slots = create(client, hard_network()), client.app.state.search_slots
    easy = hard_flow(id="easy", deadline_ms=1000, protection="none")
    with slots:
        before = ok(client.post(f"{url}/flows", json=easy), 201)
        for method, path, body in (
            ("POST", "paths", ENDLESS),
            ("POST", "flows", ENDLESS),
            ("POST", "flows", {**easy, "id": "scip", "algorithm": "misocp"}),
            ("PUT", "flows/easy", ENDLESS),
            ("POST", "batches", {"flows": [{**easy, "id": "first"}, ENDLESS], "mode": "as_many_as_fit"}),
        ):
            response = client.request(method, f"{url}/{path}", json=body)
            problem(response, 429, "too_many_searches")
            assert response.headers["Retry-After"]
        assert ok(client.get(f"{url}/flows/easy")) == before
        assert_clean_audit(client, url, flows=1)
    assert not ok(client.post(f"{url}/flows", json=hard_flow(time_budget_ms=200, protection="none")), 201)[
        "optimal"
    ]
    assert slots.acquire(blocking=False) and not slots.acquire(blocking=False)


def test_a_hang_up_frees_the_slot_and_admits_nothing(client):
    url, slots = create(client, hard_network()), client.app.state.search_slots

    def slot_is_taken():
        return not slots._value

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:
        server = uvicorn.Server(uvicorn.Config(client.app, lifespan="off", log_config=None))
        pool.submit(server.run, [listener])
        try:
            body = json.dumps(ENDLESS)
            head = f"Host: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
            with socket.create_connection(listener.getsockname()) as caller:
                caller.sendall(f"POST {url}/flows HTTP/1.1\r\n{head}\r\n\r\n{body}".encode())
                eventually(slot_is_taken)
            eventually(lambda: not slot_is_taken(), 20)
        finally:
            server.should_exit = True
    assert_clean_audit(client, url, flows=0)


def test_cancelling_stops_the_kernel_before_it_fills_its_memory(client):
    snapshot = client.app.state.networks[create(client, hard_network()).rsplit("/", 1)[1]].current().snapshot
    asked, own = (
        FlowRequest("n0", "n60", 10**7, 12_000, ENDLESS["deadline_ms"] / 1000),
        Allowance(Semaphore()),
    )
    assert not find_route(snapshot, asked, 60).optimal
    (workspace,) = graph_of(snapshot.topology).idle
    record = np.frombuffer(workspace._state, STATE)
    all_paths, record["expanded"] = record["expanded"].item(), 0
    own.require_slot()
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(own.run, lambda: find_route(snapshot, asked, 60))
        eventually(record["expanded"].item)
        own.cancel()
        assert isinstance(answer.exception(), CallerLeft)
    assert record["expanded"].item() < all_paths and not own.has_slot


def test_a_shared_transaction_applies_each_allowance_to_its_own_change_only(client, monkeypatch):
    network = client.app.state.networks[create(client, chain()).rsplit("/", 1)[1]]
    own, seen = Allowance(Semaphore(0)), {}
    monkeypatch.setattr(state, "offer_room", lambda *_: seen.update(repairs=allowance.current()))
    own.run(lambda: reservations.admit(network, "f", EASY, 1))
    assert seen == {"repairs": None}

    def work(_):
        return allowance.current()

    tickets = [own.run(lambda: Ticket(work)), Ticket(work)]
    Allowance(Semaphore(0)).run(lambda: network.change_together(tickets))
    assert [ticket.outcome() for ticket in tickets] == [own, None]

    def leave_before_the_commit():
        own.cancel()
        network.change(lambda draft: draft.release("f"))

    with pytest.raises(CallerLeft):
        own.run(leave_before_the_commit)
    assert network.may_hold("f")


@pytest.fixture
def granted(monkeypatch):
    """The seconds that each kernel call gets, on a clock that moves only as if each used all of them."""
    monkeypatch.setattr("service.api.flows.routes.may_be_easy", lambda *_: False)  # as if each were hard
    budgets, run = [], Workspace.run

    def use_it_all(self, snapshot, arcs, query, price, closed, own, seconds):
        budgets.append(seconds)
        return run(self, snapshot, arcs, query, price, closed, None, seconds)

    monkeypatch.setattr(Workspace, "run", use_it_all)
    monkeypatch.setattr(task, "perf_counter", lambda: sum(budgets))
    monkeypatch.setattr(task, "BRIEF", 1000)
    return budgets


@pytest.mark.parametrize("scheduler", ["wfq", "drr"])
@pytest.mark.parametrize(
    "changes", [{}, {"deadline_ms": 0.1}, {"rate_bps": 10**9, "priority": 0, "preempt": True}]
)
def test_all_searches_of_a_request_share_its_budget(client, granted, scheduler, changes):
    url = create(client, chain(scheduler=scheduler))
    ok(client.post(f"{url}/flows", json=flow(priority=7, time_budget_ms=1)), 201)
    granted.clear()
    response = client.post(f"{url}/flows", json=flow(time_budget_ms=6000, **changes))
    assert response.status_code == (409 if "deadline_ms" in changes else 201)
    assert 4 < sum(granted) < 6.5  # a victim has time of its own


def test_a_search_after_a_concurrent_change_gets_only_what_is_left(client, granted, monkeypatch):
    url = create(client, chain())
    monkeypatch.setattr(reservations, "still_best", lambda *_: False)
    network = client.app.state.networks[url.rsplit("/", 1)[1]]
    stale = network.current()
    monkeypatch.setattr(network, "recent", lambda: stale)
    ok(client.post(f"{url}/flows", json=flow()), 201)
    granted.clear()
    ok(client.post(f"{url}/flows", json=flow(time_budget_ms=6000)), 201)
    assert granted == pytest.approx([6, 0.01])


def test_a_displaced_flow_keeps_its_own_time():
    own = Allowance(Semaphore())
    own.ask_for([EASY], 6)
    assert [own.begin(now, 6, EASY) for now in (0, 4)] == [6, 2]
    assert own.begin(7, 0.1, FlowRequest("a", "c", 10**7, 12_000, 0.1, priority=7)) == 0.1
    assert [own.begin(7, 6, EASY) for _ in range(6)] == [0.01] * 5 + [0]


def test_only_cpu_time_makes_a_search_long(monkeypatch):
    own, cpu = Allowance(Semaphore(0)), iter([0, 0.001, 0.002, 1])
    own.begin(0, 60)
    monkeypatch.setattr(allowance, "perf_counter", lambda: 30)
    monkeypatch.setattr(allowance, "thread_time", lambda: next(cpu))
    for _ in range(3):
        own.check()
    with pytest.raises(Busy):
        own.check()
