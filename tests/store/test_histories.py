"""Seeded histories of admissions, teardowns and restarts, against a tally of the answers."""

import random
from collections import Counter
from contextlib import ExitStack

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.support.api import assert_clean_audit, everything, mixed_ring, ok, random_flow, reserved, service

NET = "/v1/networks/n"


class History(RuleBasedStateMachine):
    def __init__(self, database_url, seen):
        super().__init__()
        self.database_url, self.seen = database_url, seen
        self.running = ExitStack()
        self.client = self.running.enter_context(service(database_url))
        ring = mixed_ring()
        for link in ring["links"][4:7]:
            link |= {"scheduler": "priority", "classes": [{"budget_ms": 0.4}, {"budget_ms": 2}]}
        ok(self.client.put(NET, json=ring), 201)
        self.held = {}

    @rule(seed=st.integers(0, 2**32), count=st.integers(1, 6))
    def admit(self, seed, count):
        rng = random.Random(seed)
        for _ in range(count):
            response = self.client.post(f"{NET}/flows", json=random_flow(rng, list("abcd"), (1.5, 8)))
            assert response.status_code in (201, 409), response.text
            self.seen[response.status_code] += 1
            if response.status_code == 201:
                self.held[response.json()["id"]] = response.json()["hops"]
                self.seen["in a class"] += any(hop["traffic_class"] for hop in response.json()["hops"])

    @precondition(lambda self: self.held)
    @rule(choice=st.integers(0, 1000))
    def tear_down(self, choice):
        flow_id = list(self.held)[choice % len(self.held)]
        ok(self.client.delete(f"{NET}/flows/{flow_id}"), 204)
        del self.held[flow_id]
        self.seen["teardown"] += 1

    @precondition(lambda self: self.held)
    @rule()
    def restart(self):
        before = everything(self.client, f"{NET}/flows")
        self.running.close()
        self.client = self.running.enter_context(service(self.database_url))
        assert everything(self.client, f"{NET}/flows") == before
        self.seen["restart"] += 1

    @invariant()
    def links_hold_what_was_acknowledged(self):
        expected = Counter()
        for hops in self.held.values():
            expected.update({hop["link"]: hop["rate_bps"] for hop in hops})
        assert Counter(reserved(self.client, NET)) == expected
        assert_clean_audit(self.client, NET, len(self.held))

    def teardown(self):
        with self.running:
            for flow_id in self.held:
                ok(self.client.delete(f"{NET}/flows/{flow_id}"), 204)
            assert list(reserved(self.client, NET).values()) == [0] * 8
            ok(self.client.delete(NET), 204)


def test_every_history_ends_with_nothing_reserved(database_url):
    seen = Counter()
    quick = settings(
        max_examples=4,
        stateful_step_count=15,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: History(database_url, seen), settings=quick)
    assert set(+seen) == {201, 409, "in a class", "teardown", "restart"}
