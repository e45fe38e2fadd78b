"""What controllers, and the servers' own chores, do to flows."""

import pytest

from service.operations.flows.leases import release_expired
from service.operations.flows.restoration import restore_waiting_flows
from tests.support.api import ok
from tests.system.histories import inputs
from tests.system.histories.mirror import bare
from tests.system.histories.promises import links_of

_MOST_FLOWS = 40


def _request(history, flow_id=None):
    nodes, links = ([each["id"] for each in history.state.topology[kind]] for kind in ("nodes", "links"))
    return inputs.request(history.rng, history.classes, flow_id or history.new_id(), nodes, links)


def _routes(flow):
    return bare(flow["hops"]), bare(flow["backup_hops"])


def _send(history, method, path, body, *also_refusals):
    """The answer, or None if it was refused. A dry run may come first, and must foretell which."""
    forecast = history.send(method, path, body, dry_run=True) if history.rng.random() < 0.2 else None
    if forecast:
        history.unchanged()
    response = history.send(method, path, body)
    if forecast:
        assert forecast.json().get("code") == response.json().get("code")
        assert forecast.json().get("preempted") == response.json().get("preempted")
    return None if history.refused(response, *also_refusals) else response.json()


def _check_placed(history, answer, events):
    """What was answered is what was logged first, with the backup that was asked for."""
    logged = next(event["flow"] for event in events if event["flow_id"] == answer["id"])
    assert _routes(logged) == _routes(answer)
    assert bool(answer["backup_hops"]) == (answer["protection"] != "none")
    assert history.state.flows[answer["id"]]["status"] == "active"


def admit(history, request=None):
    if len(history.wanted) >= _MOST_FLOWS:
        tear_down(history)
    request = request or _request(history)
    if answer := _send(history, "POST", "/flows", request):
        history.wanted[request["id"]] = request
        _check_placed(history, answer, history.changed())
        assert request.get("preempt") or not answer["preempted"]
    return answer


def push_in(history):
    """The highest priority asks for one bit/s more than is free on a lower one's path."""
    flows = [flow for flow in history.state.flows.values() if flow["hops"] and flow["priority"]]
    for flow in history.rng.sample(flows, min(2, len(flows))):
        path, free = links_of(flow["hops"]), {link["id"]: link["free_bps"] for link in history.state.links}
        request = {name: flow[name] for name in ("source", "destination", "burst_bytes")}
        request |= {"id": history.new_id(), "rate_bps": min(map(free.get, path)) + 1, "deadline_ms": 10**7}
        request |= {"priority": 0, "preempt": True, "exclude_links": sorted(free.keys() - path)}
        admit(history, request)


def admit_again(history):
    for name in _any_flow(history):
        assert ok(history.send("POST", "/flows", history.wanted[name]))["id"] == name
        other = history.wanted[name] | {"burst_bytes": 50_000}
        assert history.refused(history.send("POST", "/flows", other))


def compute_path(history):
    if not history.refused(history.send("POST", "/paths", _request(history))):
        history.unchanged()


def _any_flow(history):
    return history.rng.sample(list(history.wanted), min(1, len(history.wanted)))


def modify(history):
    for name in _any_flow(history):
        old, request = history.wanted[name], _request(history, name)
        if history.rng.random() < 0.7:
            field = history.rng.choice(["rate_bps", "deadline_ms", "priority"])
            request = old | {
                field: request[field],
                "peak_rate_bps": None,
                "burst_bytes": old["burst_bytes"] + 1,
            }
        may_be_stale = [] if _names_what_exists(history, request) else [422]
        if answer := _send(history, "PUT", f"/flows/{name}", request, *may_be_stale):
            history.wanted[name] = request
            _check_placed(history, answer, history.changed())


def _names_what_exists(history, request):
    named = [request["source"], request["destination"]]
    for field in ("waypoints", "exclude_nodes", "exclude_links"):
        named += request.get(field, [])
    return set(named) <= {each["id"] for each in history.state.nodes + history.state.links}


def tear_down(history):
    for name in _any_flow(history):
        ok(history.send("DELETE", f"/flows/{name}"), 204)
        del history.wanted[name]
        history.changed()


def tear_down_all(history):
    while history.wanted:
        tear_down(history)


def batch(history, size=3, mode=None):
    requests = [_request(history) for _ in range(size)]
    mode = mode or history.rng.choice(["all_or_nothing", "as_many_as_fit"])
    if answer := _send(history, "POST", "/batches", {"flows": requests, "mode": mode}):
        placed = {each["id"]: each["flow"] for each in answer["items"] if each["outcome"] == "admitted"}
        assert mode == "as_many_as_fit" or len(placed) == size
        by_priority = sorted(requests, key=lambda request: request["priority"])
        history.wanted |= {request["id"]: request for request in by_priority if request["id"] in placed}
        events = history.changed()
        for each in placed.values():
            _check_placed(history, each, events)


def fill(history):
    batch(history, 30, "as_many_as_fit")


def renew_or_let_lease_end(history):
    """Two brief leases, of which one is renewed."""
    easy = {"rate_bps": 10**5, "burst_bytes": 4000, "deadline_ms": 10**4, "lease_s": 0.001}
    leased = []
    for flow in [flow for flow in history.state.flows.values() if flow["hops"]][:2]:
        ends = {"id": history.new_id(), "source": flow["source"], "destination": flow["destination"]}
        if admit(history, ends | easy):
            leased.append(ends["id"])
    leased = [name for name in leased if name in history.wanted]
    for name in leased[1:]:
        renewed = ok(history.send("POST", f"/flows/{name}/renew", {"lease_s": 86_400}))
        history.changed()
        assert renewed["expires_at"] == history.state.flows[name]["expires_at"]
    history.clock.now += 0.002
    release_expired(history.client.app.state.networks)
    for name in leased[:1]:
        del history.wanted[name]
    history.changed()
    for name in leased[1:]:  # or a modification would start the brief lease again
        history.wanted[name] |= {"lease_s": 86_400}
        if history.refused(history.send("PUT", f"/flows/{name}", history.wanted[name])):
            ok(history.send("DELETE", f"/flows/{name}"), 204)
            del history.wanted[name]
        history.changed()


def restore(history):
    """Once the chore is at rest, no flow is down for which there is plainly room."""
    for _ in range(5):
        restore_waiting_flows(history.client.app.state.networks)
        if not history.changed():
            break
    else:
        pytest.fail("flows keep moving, though nothing changes")
    promises = history.state.promises()
    for flow in history.state.flows.values():
        assert flow["status"] == "active" or not promises.plainly_fits(flow), flow


def reoptimize(history):
    before, dry_run = history.state.flows, history.rng.random() < 0.3
    result = history.finish_job(history.send("POST", "/reoptimizations", {"min_gain": 0}, dry_run=dry_run))
    if dry_run:
        history.unchanged()
        return
    moved = [event["flow_id"] for event in history.changed()]
    for move in result["moves"]:
        assert move["cost_after"] < move["cost_before"]
        if moved.count(move["id"]) == 1:
            costs = before[move["id"]]["cost"], history.state.flows[move["id"]]["cost"]
            assert costs == pytest.approx((move["cost_before"], move["cost_after"]))
        assert move["id"] in moved


STEPS = {
    admit: 22,
    push_in: 1.5,
    admit_again: 1,
    compute_path: 1,
    modify: 9,
    tear_down: 10,
    batch: 4,
    renew_or_let_lease_end: 1.5,
    restore: 3,
    reoptimize: 2,
}
