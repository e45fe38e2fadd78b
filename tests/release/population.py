"""Synthetic data of every kind that is stored, put there through the API. Only `freeze` runs this."""

import time
from urllib.parse import quote

from tests.support.api import SCHEDULERS, chain, everything, flow, link, ok, topology

NET, SMALL, PEERS = "/v1/networks/net", "/v1/networks/small", "/v1/interdomain/peers"
M, YEAR = 10**6, 365 * 86_400


def populate(client):
    def send(method, url, body=None, **options):
        response = client.request(method, url, json=body, **options)
        assert response.is_success, (url, response.text)
        if response.status_code != 202:
            return None
        job = ok(client.get(f"/v1/jobs/{response.json()['id']}", params={"wait_s": 300}))
        assert job["status"] == "succeeded", job
        return job["id"]

    _flows(send, client)
    _traffic(send)
    _peers(send)
    send("PUT", "/v1/networks/deleted", chain())
    send("DELETE", "/v1/networks/deleted")


def _flows(send, client):
    pairs = ["ab", "bc", "cd", "da", "ba", "cb", "dc", "ad", "ac", "ca"]
    links = [
        link(*pair, scheduler=SCHEDULERS[at % 4], srlgs=["duct-" + "".join(sorted(pair))], tags=["core"])
        for at, pair in enumerate(pairs)
    ]
    links[3] |= {"drr_kappa": 2, "best_effort_queues": 2, "rate_cost": 1.5, "fixed_cost": 3, "igp_metric": 2}
    links[5] |= {"reservable_bps": 800 * M, "tags": ["core", "leased"], "delay_ms": 0.1 + 0.2}
    spurs = [link("c", "e", capacity_bps=100 * M), link("d", "f"), link("b", "g", capacity_bps=2**40 + 1)]
    network = topology(*links, *spurs, mtu_bytes=1600, default_slack=0.05)
    network["nodes"][0] |= {"name": "Zürich", "lat": 47.4, "lon": 8.5, "delay_ms": 0.02}
    send("PUT", NET, network)

    def admit(name, **fields):
        send("POST", f"{NET}/flows", flow(id=name, **fields))

    def status(what, value):
        send("PATCH", f"{NET}/{what}", {"status": value})

    admit("switched", protection="link")
    admit("rerouted")
    status("links/ac", "down")
    status("links/ac", "up")
    send("POST", f"{NET}/reoptimizations", {})
    admit("restored", destination="g")
    status("nodes/g", "down")
    status("nodes/g", "up")
    admit(
        "every-field",
        deadline_ms=8,
        burst_bytes=9000,
        peak_rate_bps=400 * M,
        slack=0.1,
        exclude_links=["ad"],
        exclude_nodes=["d"],
        max_hops=3,
        exclude_srlgs=["duct-cd"],
        require_tags=["core"],
        exclude_tags=["leased"],
        waypoints=["b"],
        priority=2,
        preempt=True,
        lease_s=YEAR,
        time_budget_ms=5000,
    )
    send("POST", f"{NET}/flows/every-field/renew", {"lease_s": 2 * YEAR})
    for protection in ("node", "srlg"):
        admit(protection, source="b", destination="d", protection=protection)
    for algorithm in ("misocp", "tph", "era", "swpf", "wspf"):
        admit(algorithm, source="d", destination="b", algorithm=algorithm, time_budget_ms=30_000)
    objectives = ("min_max_rate", "max_min_residual")
    send("POST", f"{NET}/batches", {"flows": [flow(id=each, objective=each) for each in objectives]})
    admit('naïve "flow" 流/1', source="c", destination="a")
    admit("displaced", source="c", destination="e", rate_bps=70 * M)
    admit("urgent", source="c", destination="e", rate_bps=70 * M, priority=0, preempt=True)
    admit("modified")
    send("PUT", f"{NET}/flows/modified", flow(rate_bps=20 * M, deadline_ms=50))
    admit("torn-down")
    send("DELETE", f"{NET}/flows/torn-down")
    admit("expired", lease_s=0.01)
    while client.get(f"{NET}/flows/expired").is_success:
        time.sleep(0.1)
    admit("cut-off", destination="f")
    status("links/df", "down")
    status("links/bg", "draining")
    send("PATCH", f"{NET}/links/cd", {"capacity_bps": 2000 * M, "reservable_bps": 1500 * M})
    send("PATCH", f"{NET}/nodes/b", {"name": "B", "delay_ms": 0.03})
    send("POST", f"{NET}/changes", {"add_nodes": [{"id": "h"}], "add_links": [link("h", "a")]})
    send("DELETE", f"{NET}/nodes/h")
    send("POST", f"{NET}/failure-sweeps", {})
    send("PUT", SMALL, chain())


def _traffic(send):
    rows = []
    for at in range(96):
        rates = ",".join(str(mbps * M) for mbps in (20 + at % 24 + at % 5, 30 + at % 7, 9 + at % 3))
        rows.append(f"2026-01-{5 + at // 24:02}T{at % 24:02}:00:00Z,{rates}")
    trace = "\n".join(["time,a->b,a->c,b->c", *rows])
    pairs = [{"source": source, "destination": target} for source, target in ("ab", "ac", "bc")]
    hose = {"kind": "hose", "trace": "days", "margin": 0.1}
    learned = [{"kind": kind, "trace": "days"} for kind in ("link_load", "statistical", "prediction")]
    linear = {"kind": "linear", "rows": [{"terms": [pairs[0] | {"coefficient": 2}], "limit_bps": 500 * M}]}
    routing = [pairs[1] | {"shares": {"ab": 1, "bc": 1}}]
    for network, name in ((NET, "days"), (NET, "scrap"), (SMALL, "days")):
        send("PUT", f"{network}/traces/{name}", content=trace, headers={"Content-Type": "text/csv"})
        send("PUT", f"{network}/traffic-models/{name}", {"constraints": [hose]})
    send("PUT", f"{NET}/traffic-models/all", {"constraints": [hose, *learned, linear], "routing": routing})
    send("DELETE", f"{NET}/traffic-models/scrap")
    send("DELETE", f"{NET}/traces/scrap")
    send("POST", f"{NET}/backtests", {"traffic_model": "days", "trace": "days", "pairs": pairs})
    send("POST", f"{NET}/calibrations", {"constraints": [hose], "pairs": pairs, "store_as": "calibrated"})

    demands = [
        pair | {"id": f"d{at}", "rate_bps": 300 * M, "max_delay_ms": 20} for at, pair in enumerate(pairs)
    ]
    demands[1]["paths"] = [["ac"], ["ab", "bc"]]
    send("PUT", f"{NET}/demands", {"from_trace": {"trace": "days", "percentile": 95}})
    send("POST", f"{NET}/rebalances", {"apply": True, "algorithm": "subgradient", "time_limit_s": 5})
    send("DELETE", f"{NET}/splits")
    send("PUT", f"{NET}/demands", {"demands": demands})
    send("POST", f"{NET}/rebalances/{send('POST', f'{NET}/rebalances', {})}/apply")

    terms = {"border_nodes": ["a", "c"], "bandwidth_classes_bps": [10 * M], "traffic_model": "days"}
    terms |= {"validity_s": YEAR, "prefixes": {"a": ["192.0.2.0/24"], "c": ["2001:db8::/32"]}}
    send("POST", f"{SMALL}/announcements", terms | {"asn": 64501})
    send("DELETE", f"{SMALL}/announcements/current")
    send("POST", f"{NET}/announcements", terms | {"asn": 64500})


def _peers(send):
    for asn, year in ((64510, 2999), (64511, 2999), (64512, 2021)):
        announcement = {
            "asn": asn,
            "version": 3,
            "issued_at": "2020-01-01T00:00:00Z",
            "expires_at": f"{year}-01-01T00:00:00Z",
            "border_nodes": ["x", "y"],
            "bandwidth_classes_bps": [10 * M],
            "bounds": [{"source": "x", "destination": "y", "bandwidth_bps": 10 * M, "delay_bound_ms": 4.5}],
        }
        send("PUT", f"{PEERS}/{asn}/announcement", announcement)
    send("DELETE", f"{PEERS}/64511/announcement")
    never_contacted = {"url": "https://peer.invalid/current", "token": "made-up", "enabled": False}
    send("PUT", f"{PEERS}/64510/source", never_contacted)
    for name, asn, status in (("east", 64510, "up"), ("west", 64511, "down")):
        ends = {"source": {"asn": 64500, "node": "c"}, "target": {"asn": asn, "node": "x"}}
        figures = {"delay_ms": 2, "capacity_bps": 10**10, "status": status}
        send("PUT", f"/v1/interdomain/links/{name}", ends | figures)


def urls(client):
    """A GET of everything that `populate` stored."""
    found = ["/", "/docs", "/openapi.json", "/console/index.html", "/healthz", "/readyz", "/v1/me"]
    found += ["/v1/networks", "/alto/directory", "/alto/empty-network-map"]
    found += [f"/alto/networks/net/{10 * M}/{kind}" for kind in ("network-map", "delay", "routingcost")]

    def collection(url, key, *endings):
        found.append(url)
        for item in everything(client, url):
            found.extend(f"{url}/{quote(str(item[key]), safe='')}{ending}" for ending in ("", *endings))

    collection("/v1/jobs", "id")
    collection(PEERS, "asn", "/announcement")
    collection("/v1/interdomain/links", "id")
    collection(f"{NET}/links", "id", "/schedule")
    collection(f"{NET}/traces", "name", "?format=csv")
    collection(f"{NET}/traffic-models", "name")
    for name in ("nodes", "flows", "rebalances"):
        collection(f"{NET}/{name}", "id")
    parts = ["", "/audit", "/events?limit=10000", "/demands", "/splits", "/flows?status=down"]
    parts += ["/announcements", "/announcements/current", "/announcements/status"]
    found += [network + part for network in (NET, SMALL) for part in parts]
    export = ok(client.get("/openapi.json"))["paths"]["/v1/networks/{network}/export"]["get"]
    formats = next(each["schema"]["enum"] for each in export["parameters"] if each["name"] == "format")
    return [*found, *(f"{NET}/export?format={each}" for each in formats), "/metrics"]
