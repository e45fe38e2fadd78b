import threading
from concurrent.futures import ThreadPoolExecutor

from service.operations.admin import tokens
from service.store.events.kinds import TrafficModelDeleted
from tests.api.access.support import bearer, make_tokens
from tests.support.api import chain, flow, link, ok, service, topology
from tests.support.waiting import eventually


def log(client, net, headers=None):
    return ok(client.get(f"{net}/events", headers=headers))["items"]


def test_without_tokens_the_actor_is_anonymous(sqlite_url):
    with service(sqlite_url) as client:
        ok(client.put("/v1/networks/n", json=chain()), 201)
        assert [each["actor"] for each in log(client, "/v1/networks/n")] == ["anonymous"]


def test_each_caller_in_a_shared_commit_keeps_its_name(database_url, monkeypatch):
    monkeypatch.setattr("service.operations.flows.easy._SEARCH_SECONDS", 60)  # easy on a busy machine too
    admin, net = bearer(make_tokens(database_url)["admin"]), "/v1/networks/n"
    with service(database_url) as client, ThreadPoolExecutor(5) as pool:
        networks, names = client.app.state.networks, ["a", "b", "c", "d"]
        secrets = {name: tokens.create(networks.database, name, "controller") for name in names}
        eventually(lambda: client.get("/v1/me", headers=bearer(secrets["d"])).is_success)
        ok(client.put(net, json=chain(), headers=admin), 201)
        leading, go = threading.Event(), threading.Event()

        def hold(draft):
            draft.record(TrafficModelDeleted("none"))
            leading.set()
            go.wait(60)

        pool.submit(networks["n"].change, hold)
        assert leading.wait(60)
        answers = [
            pool.submit(
                client.post,
                f"{net}/flows",
                json=flow(id=name, time_budget_ms=60_000),
                headers=bearer(secrets[name]),
            )
            for name in names
        ]
        groups = client.app.state.admission_groups._waiting
        eventually(lambda: sum(map(len, [networks["n"]._changes._waiting, *groups.values()])) == len(names))
        go.set()
        assert [answer.result().status_code for answer in answers] == [201] * 4
        created, held, *admitted = log(client, net, admin)
    assert (created["actor"], held["actor"]) == ("the-admin", "system")
    assert len({each["time"] for each in admitted}) <= 2  # those who came first, and the rest
    assert {each["flow_id"]: each["actor"] for each in admitted} == {name: name for name in names}


def test_repairs_and_jobs_are_the_callers_and_expiry_is_the_systems(guarded, net):
    client, headers = guarded
    admin, controller = headers["admin"], headers["controller"]
    ok(client.put(net, json=topology(link("a", "b"), link("b", "c"), link("a", "c")), headers=admin))
    ok(client.post(f"{net}/flows", json=flow(id="f"), headers=admin), 201)
    ok(client.post(f"{net}/flows", json=flow(destination="b", lease_s=1), headers=admin), 201)
    ok(client.patch(f"{net}/links/ac", json={"status": "down"}, headers=controller))
    ok(client.patch(f"{net}/links/ac", json={"status": "up"}, headers=admin))
    job = ok(client.post(f"{net}/reoptimizations", json={}, headers=controller), 202)
    assert ok(client.get(f"/v1/jobs/{job['id']}?wait_s=60", headers=admin))["status"] == "succeeded"
    moves = [each["actor"] for each in log(client, net, admin) if each["flow_id"] == "f"]
    assert moves == ["the-admin", "the-controller", "the-controller"]
    ended = eventually(lambda: [each for each in log(client, net, admin) if each["kind"] == "flow_released"])
    assert [each["actor"] for each in ended] == ["system"]
