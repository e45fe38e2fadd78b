"""What operators and failures do to the topology. Each change may be tried as a dry run first."""

from tests.support.api import ok
from tests.system.histories import inputs
from tests.system.histories.history import URL
from tests.system.histories.mirror import Mirror, as_changed, bare


def change(history, method, path, body=None, **query):
    """The report, or None if it was refused."""
    before, forecast = history.state, None
    if history.rng.random() < 0.3:
        forecast = ok(history.send(method, path, body, dry_run=True, **query))
        history.unchanged()
        history.seen["dry run"] += 1
    response = history.send(method, path, body, **query)
    if history.refused(response):
        assert (method, response.json()["code"]) == ("PUT", "would_strand_flows")
        assert not forecast or forecast["down"] == response.json()["flows"]
        return None
    report, events = response.json(), history.changed()
    for part in ("changes", "moves", "down", "still_draining") if forecast else ():
        assert forecast[part] == report[part]
    assert report["revision"] == history.state.revision
    assert report["changes"] == (events[0]["changes"] if events else [])
    assert [(m["id"], m["kind"]) for m in report["moves"]] == [(e["flow_id"], e["kind"]) for e in events[1:]]
    for move in report["moves"]:
        for when, state in (("before", before), ("after", history.state)):
            for path in ("hops", "backup_hops"):
                assert move[f"{path}_{when}"] == bare(state.flows[move["id"]][path])
    return report


def _patch(history, kind, name, values):
    expected = as_changed(history.state)
    expected[kind][name] |= values
    change(history, "PATCH", f"/{kind}s/{name}", values)
    found = as_changed(history.state)
    if kind == "link" and (link := expected[kind][name])["scheduler"] == "priority" and not link["classes"]:
        link["classes"] = found[kind][name]["classes"]
        assert len(link["classes"]) == 4
    for each in (expected, found):
        for attributes in (*each["node"].values(), *each["link"].values()):
            attributes.pop("effective_status", None)
            del attributes["overrides"]
    assert (found["node"], found["link"]) == (expected["node"], expected["link"])


def _busy_link(history):
    links = history.state.links
    return history.rng.choices(links, [0.2 + link["flows"] for link in links])[0]


def _node(history):
    return history.rng.choice(history.state.nodes)["id"]


def fail_or_drain_link(history):
    status = history.rng.choice(["down", "down", "draining"])
    _patch(history, "link", _busy_link(history)["id"], {"status": status})


def fail_protected_path(history):
    """Whatever else happens, only a higher priority can take the flow down."""
    flows = [flow for flow in history.state.flows.values() if flow["backup_hops"]]
    for flow in history.rng.sample(flows, min(1, len(flows))):
        name = history.rng.choice(flow["hops"])["link"]
        _patch(history, "link", name, {"status": "down"})
        after = history.state.flows[flow["id"]]
        assert after["status"] == "active" or after["reason"].startswith("pre-empted"), after


def patch_link(history):
    link, rng = _busy_link(history), history.rng
    values = dict(rng.sample(list(inputs.link_attributes(rng, history.classes).items()), 3))
    if rng.random() < 0.3:
        values["capacity_bps"] = max(link["reserved_bps"] - rng.choice([0, 1, 10**7]), 10**7)
    if values.get("reservable_bps"):
        values["reservable_bps"] = min(values["reservable_bps"], (link | values)["capacity_bps"])
    _patch(history, "link", link["id"], values)


def patch_classes(history):
    _patch(history, "link", _busy_link(history)["id"], {"classes": inputs.class_queues(history.rng)})


def patch_scheduler(history):
    """To class queues, or from them."""
    link = _busy_link(history)
    scheduler = history.rng.choice(inputs.SCHEDULERS) if link["scheduler"] == "priority" else "priority"
    _patch(history, "link", link["id"], {"scheduler": scheduler})


def switch_class_per_hop(history):
    body = history.state.topology
    change(history, "PUT", "", body | {"class_per_hop": not body["class_per_hop"]}, force=True)
    assert history.state.topology["class_per_hop"] != body["class_per_hop"]


def patch_node(history):
    choices = [{"status": "down"}, {"status": "draining"}, {"delay_ms": 3}, {"delay_ms": 0.04}]
    _patch(history, "node", _node(history), history.rng.choice(choices))


def fail_srlg(history):
    if groups := sorted({group for link in history.state.links for group in link["srlgs"]}):
        change(history, "POST", "/changes", {"patch_srlgs": {history.rng.choice(groups): {"status": "down"}}})


def mend(history):
    edits = {
        f"patch_{kind}": {
            each["id"]: {"status": "up"}
            for each in inputs.some(history.rng, history.state.topology[kind], 0.8)
            if each["status"] != "up"
        }
        for kind in ("nodes", "links")
    }
    change(history, "POST", "/changes", edits)


def add_link(history):
    ends = [node["id"] for node in history.rng.sample(history.state.nodes, 2)]
    name = f"new{history.state.revision}"
    change(history, "POST", "/links", inputs.link(history.rng, history.classes, name, *ends))
    assert history.state.links[-1]["id"] == name


def remove_link(history):
    if len(history.state.links) > 12:
        name = _busy_link(history)["id"]
        change(history, "DELETE", f"/links/{name}")
        assert name not in [link["id"] for link in history.state.links]


def remove_or_add_node(history):
    present = [node["id"] for node in history.state.nodes]
    if len(present) == len(inputs.NODES):
        change(history, "DELETE", f"/nodes/{_node(history)}")
        assert len(history.state.nodes) == len(present) - 1
        return
    (name,) = set(inputs.NODES) - set(present)
    change(history, "POST", "/nodes", {"id": name})
    pairs = [ends for other in history.rng.sample(present, 3) for ends in ((name, other), (other, name))]
    links = [inputs.link(history.rng, history.classes, "".join(ends), *ends) for ends in pairs]
    change(history, "POST", "/changes", {"add_links": links})


def replace_topology(history):
    body, force = inputs.topology(history.rng, history.classes), history.rng.random() < 0.6
    if report := change(history, "PUT", "", body, force=force):
        assert force or not report["down"]
        for stated, stored in zip(body["links"], history.state.topology["links"], strict=True):
            assert stored.items() >= stated.items()


def sweep_failures(history):
    worst = history.finish_job(history.send("POST", "/failure-sweeps", {"kinds": ["srlg"]}))["failures"][:1]
    for failure in worst:
        edits = {"patch_srlgs": {failure["id"]: {"status": "down"}}}
        assert len(ok(history.send("POST", "/changes", edits, dry_run=True))["down"]) == failure["down"]
    history.unchanged()


def resynchronise(history):
    """A controller takes a position, and lists the topology and then the flows while both change."""
    position = ok(history.send("GET", "/events", after="now"))["position"]
    patch_link(history)
    remove_link(history)
    listed = as_changed(history.state)
    fail_or_drain_link(history)
    late = Mirror(position, listed | {"flow": as_changed(history.state)["flow"]})
    mend(history)
    late.catch_up(history.client, URL, 100)
    assert late.held == as_changed(history.state)


STEPS = {
    fail_or_drain_link: 7,
    fail_protected_path: 2,
    patch_link: 7,
    patch_node: 2,
    fail_srlg: 1,
    mend: 6,
    add_link: 2,
    remove_link: 1.5,
    remove_or_add_node: 1.5,
    replace_topology: 1.5,
    sweep_failures: 0.5,
    resynchronise: 0.5,
}
CLASS_STEPS = {patch_classes: 7, patch_scheduler: 5, switch_class_per_hop: 2}
