"""Every promise, rechecked from what the API shows. Shares no code with the service."""

from collections import defaultdict
from itertools import pairwise
from math import inf

import pytest


def paths_of(flow):
    return [hops for hops in (flow["hops"], flow["backup_hops"]) if hops]


def links_of(hops):
    return [hop["link"] for hop in hops or ()]


def reservable(link):
    limit = link["reservable_bps"]
    return link["capacity_bps"] if limit is None else min(limit, link["capacity_bps"])


class Promises:
    def __init__(self, topology, flows):
        self.packet = 8 * topology["mtu_bytes"]
        self.nodes = {node["id"]: node for node in topology["nodes"]}
        self.links = {link["id"]: link for link in topology["links"]}
        self.flows, self.class_per_hop = flows, topology["class_per_hop"]
        self.rates = defaultdict(list)
        for hop in (hop for flow in flows for hops in paths_of(flow) for hop in hops):
            self.rates[hop["link"]].append(hop["rate_bps"])

    def statuses(self, link_id):
        link = self.links[link_id]
        return {link["status"], self.nodes[link["source"]]["status"], self.nodes[link["target"]]["status"]}

    def check(self, link_states):
        assert [state["id"] for state in link_states] == list(self.links)
        for state in link_states:
            rates, most = self.rates[state["id"]], reservable(self.links[state["id"]])
            assert sum(rates) <= most, f"overbooked: {state}"
            shown = [state[name] for name in ("reserved_bps", "reservable_bps", "free_bps", "flows")]
            assert shown == [sum(rates), most, most - sum(rates), len(rates)], state
        for name, arriving in self._class_arrivals().items():
            self._check_classes(self.links[name], arriving)
        for flow in self.flows:
            if flow["status"] == "down":
                assert not paths_of(flow), flow
                assert flow["reason"] and flow["reason_code"], flow
                continue
            assert not flow["reason"], flow
            self._check_path(flow, flow["hops"], flow["delay_bound_ms"])
            if flow["backup_hops"]:
                self._check_path(flow, flow["backup_hops"], flow["backup_delay_bound_ms"])
                assert flow["protection"] != "none", flow
                ways_back = {(hop["target"], hop["source"]) for hop in flow["backup_hops"]}
                assert ways_back.isdisjoint((hop["source"], hop["target"]) for hop in flow["hops"]), flow
                assert not self._risks(flow, flow["hops"]) & self._risks(flow, flow["backup_hops"]), flow

    def _check_path(self, flow, hops, shown_ms):
        links = [self.links[name] for name in links_of(hops)]
        visited = [flow["source"], *(link["target"] for link in links)]
        assert [(link["source"], link["target"]) for link in links] == list(pairwise(visited)), flow
        assert visited[-1] == flow["destination"], flow
        assert len(set(visited)) == len(visited), flow
        assert [node for node in visited if node in flow["waypoints"]] == flow["waypoints"], flow
        assert not set(visited) & set(flow["exclude_nodes"]), flow
        assert len(hops) <= (flow["max_hops"] or len(hops)), flow
        for link, hop in zip(links, hops, strict=True):
            assert "down" not in self.statuses(link["id"]), flow
            assert hop["rate_bps"] >= flow["rate_bps"], flow
            assert self._allows(flow, link), (flow, link)
            assert hop["traffic_class"] in (
                range(len(link["classes"])) if link["scheduler"] == "priority" else [None]
            ), flow
        assert self.class_per_hop or len({hop["traffic_class"] for hop in hops} - {None}) <= 1, flow
        delay_ms = self._delay_ms(flow, hops)
        assert delay_ms <= flow["deadline_ms"] * (1 + 2e-9), f"late, at {delay_ms} ms: {flow}"
        if all(link["scheduler"] in ("wfq", "qfq", "priority") for link in links):
            assert shown_ms == pytest.approx(delay_ms, rel=1e-9), flow
        else:  # flows that have left may still count
            assert delay_ms * (1 - 1e-9) <= shown_ms <= flow["deadline_ms"] * (1 + 2e-9), flow

    def _class_arrivals(self):
        """For each `priority` link: each flow's class, link before, burst and rate."""
        arrivals = defaultdict(list)
        for flow, hops in ((each, path) for each in self.flows for path in paths_of(each)):
            before, jitter, rate = None, 0, flow["rate_bps"]
            for hop in hops:
                link = self.links[hop["link"]]
                jitter += self.nodes[link["source"]]["delay_ms"] / 1000
                if hop["traffic_class"] is not None:
                    burst = 8 * flow["burst_bytes"] + rate * jitter
                    arrivals[link["id"]].append((hop["traffic_class"], before, burst, rate))
                before, jitter = link["id"], jitter + self._latency(link, hop)
        return arrivals

    def _check_classes(self, link, arriving):
        """A packet that comes at any of many moments into a busy period is sent within its budget."""
        speed, varies = link["capacity_bps"], self.nodes[link["source"]]["delay_ms"] / 1000

        def brought(before, wanted, time):
            return sum(b + r * time for k, each, b, r in arriving if each == before and k in wanted)

        def carried(before, time):
            return self.packet + self.links[before]["capacity_bps"] * (time + varies) if before else inf

        for k in {each[0] for each in arriving}:
            budget, buffer = link["classes"][k]["budget_ms"] / 1000, link["classes"][k]["buffer_bytes"]
            inputs = {each[1] for each in arriving}
            for time in (0, *(1e-5 * 1.5**n for n in range(25))):
                work = self.packet
                for each in inputs:
                    own = min(carried(each, time), brought(each, [k], time))
                    work += min(carried(each, time + budget), brought(each, range(k), time + budget) + own)
                assert work <= speed * (time + budget) * (1 + 2e-9), f"class {k} is over its budget: {link}"
            left = speed - sum(r for j, _, _, r in arriving if j < k)
            wait = (self.packet + sum(brought(each, range(k), 0) for each in inputs)) / left
            backlog = min(sum(brought(each, [k], wait) for each in inputs), speed * budget) + self.packet
            assert backlog <= 8 * (buffer or inf) * (1 + 2e-9), f"class {k} is over its buffer: {link}"

    @staticmethod
    def _allows(flow, link):
        return (
            link["id"] not in flow["exclude_links"]
            and set(link["srlgs"]).isdisjoint(flow["exclude_srlgs"])
            and set(link["tags"]).isdisjoint(flow["exclude_tags"])
            and set(link["tags"]).issuperset(flow["require_tags"])
        )

    def _risks(self, flow, hops):
        risks = {("link", name) for name in links_of(hops)}
        if flow["protection"] == "node":
            risks |= {("node", hop["target"]) for hop in hops[:-1] if hop["target"] not in flow["waypoints"]}
        if flow["protection"] == "srlg":
            risks |= {("srlg", group) for name in links_of(hops) for group in self.links[name]["srlgs"]}
        return risks

    def _delay_ms(self, flow, hops):
        burst, peak = 8 * flow["burst_bytes"], flow["peak_rate_bps"]
        least = min((hop["rate_bps"] for hop in hops if hop.get("traffic_class") is None), default=inf)
        backlog = burst
        if peak is not None:
            share = (peak - least) / (peak - flow["rate_bps"]) if least < peak else 0
            backlog = self.packet + max(0, burst - self.packet) * share
        total = 1000 * backlog / least
        for hop in hops:
            link = self.links[hop["link"]]
            total += 1000 * self._latency(link, hop)
            total += link["delay_ms"] + self.nodes[link["source"]]["delay_ms"]
        return total

    def _latency(self, link, hop):
        if link["scheduler"] == "priority":
            return link["classes"][hop["traffic_class"]]["budget_ms"] / 1000
        speed, rate, rates = link["capacity_bps"], hop["rate_bps"], self.rates[link["id"]]
        on_the_wire, at_own_rate = self.packet / speed, self.packet / rate
        behind_others = (len(rates) - 1 + link["best_effort_queues"]) * on_the_wire + at_own_rate
        return {
            "wfq": on_the_wire + at_own_rate,
            "qfq": 2 * on_the_wire + 6 * at_own_rate,
            "scfq": behind_others,
            "drr": behind_others + on_the_wire * (speed - rate) / (link["drr_kappa"] * min([rate, *rates])),
        }[link["scheduler"]]

    def plainly_fits(self, flow):
        """Whether a flow that is down could take its bare rate on `wfq` and `qfq` links, harming nobody."""

        def extend(hops, visited):
            if visited[-1] == flow["destination"]:
                in_order = [node for node in visited if node in flow["waypoints"]] == flow["waypoints"]
                room_ms = flow["deadline_ms"] * (1 - (flow["slack"] or 0)) * 0.999
                return in_order and self._delay_ms(flow, hops) < room_ms
            return len(hops) < (flow["max_hops"] or len(self.nodes)) and any(
                extend([*hops, {"link": name, "rate_bps": flow["rate_bps"]}], [*visited, link["target"]])
                for name, link in usable.items()
                if link["source"] == visited[-1] and link["target"] not in visited + flow["exclude_nodes"]
            )

        usable = {
            name: link
            for name, link in self.links.items()
            if link["scheduler"] in ("wfq", "qfq")
            and self.statuses(name) == {"up"}
            and self._allows(flow, link)
            and sum(self.rates[name]) + flow["rate_bps"] <= reservable(link)
        }
        return extend([], [flow["source"]])
