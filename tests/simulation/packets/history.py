"""A seeded history of changes through the REST API, with traffic timed against each of them."""

from collections import Counter
from random import Random

from api_schemas import BatchRequest, ChangeRequest, LinkPatch, ProblemError
from service.simulation.packets.engine import BestEffort
from service.simulation.packets.network import INSTANT
from tests.simulation.packets.lab import Lab, request_for
from tests.support.api import SCHEDULERS, link

_SPEED = 10**7
_STEPS = {
    "admit": 9,
    "replace": 4,
    "tear_down": 2,
    "modify": 4,
    "batch": 1,
    "preempt": 2,
    "drain": 1,
    "fail": 1,
    "mend": 3,
    "reoptimize": 1,
    "restart": 0.3,
}


def _layout(random, kind):
    """a → b → c, with a second link from a to b and a dearer one from a to c."""
    ends = {"ab": "ab", "ab2": "ab", "bc": "bc", "ac": "ac"}
    links = [
        link(
            *pair,
            id=name,
            capacity_bps=_SPEED,
            delay_ms=random.choice([0, 0, 1]),
            scheduler=random.choice(SCHEDULERS) if kind == "mixed" else kind,
            rate_cost={"ab2": 2, "ac": 5}.get(name, 1),
            best_effort_queues=random.choice([0, 1, 1, 3]),
            drr_kappa=random.choice([1, 1, 4, 100]),
        )
        for name, pair in ends.items()
    ]
    nodes = [{"id": name, "delay_ms": random.choice([0, 0.04, 2])} for name in "abc"]
    return {"nodes": nodes, "links": links, "switch_time_ms": random.choice([1, 20, 200])}


class History(Lab):
    steps, layout = _STEPS, staticmethod(_layout)

    def __init__(self, server, name, kind, seed, **options):
        self.random, self.done, self._named = Random(f"{kind} {seed}"), Counter(), 0
        super().__init__(server, name, self.layout(self.random, kind), seed, **options)

    def play(self, steps, pauses=(0.001, 0.02, 0.1, 0.4)):
        for _ in range(steps):
            time = round(self.now + self.random.choice(pauses), 4)
            self._aim_at(time)
            self.run(time)
            self.server.do_chores()
            (step,) = self.random.choices(list(self.steps), list(self.steps.values()))
            try:
                getattr(self, f"_{step}")()
                self.done[step] += 1
            except ProblemError as error:
                if error.problem.status not in (404, 409):  # a lease has just ended, or there is no room
                    raise
            self.program()
        return self.finish(after=0.5)

    def _aim_at(self, time):
        """Some sources save up for the instant before the change, or for their queue's next turn."""
        random, together = self.random, self.random.random() < 0.3
        for source in self.network.sources.values():
            if source.start <= self.now and (together or random.random() < 0.3):
                aim = source.burst_at if together or random.random() < 0.5 else source.burst_after_turn
                aim(time - source.peak_time - INSTANT)
        for port in self.network.ports.values():
            if random.random() < 0.3:
                when = random.choice(["always", "in_the_way", "in_the_way", "never"])
                port.load(BestEffort(when, random.choice([None, None, 400])))

    def _request(self, **fixed):
        random, self._named = self.random, self._named + 1
        source, destination = random.choice(["ab", "ab", "bc", "ac", "ac"])
        rate = random.choice([200_000, 1_000_000, 2_500_000, 5_000_000, random.randint(10**5, 6 * 10**6)])
        largest = random.choice([None, None, None, 200, 700])
        burst = (largest or 1500) * random.choice([1, 1, 2, 10, 40])
        fields = {
            "id": f"f{self._named}",
            "source": source,
            "destination": destination,
            "max_packet_bytes": largest,
            "peak_rate_bps": random.choice([None, None, None, rate, 3 * rate]),
            "slack": random.choice([None, None, 0]),
            "protection": random.choice(["none"] * 5 + ["link"]),
            "priority": random.randint(3, 7),
            "lease_s": random.choice([None, None, None, 0.05, 0.7]),
        }
        deadline = 8e3 * (burst + 3000) / rate * random.choice([0.7, 1, 1.5, 4]) + random.choice([3, 10, 60])
        return request_for(rate, burst, min(deadline, 600), **fields | fixed)

    def _some_flow(self):
        return self.random.choice(self.answers.flows) if self.answers.flows else None

    def _admit(self):
        self.client.flows.reserve(self.name, self._request())

    def _preempt(self):
        self.client.flows.reserve(self.name, self._request(priority=self.random.randint(0, 2), preempt=True))

    def _batch(self):
        flows = [self._request() for _ in range(4)]
        self.client.batches.admit(self.name, BatchRequest(flows=flows, mode="as_many_as_fit"))

    def _tear_down(self):
        if flow := self._some_flow():
            self.tear_down(flow.id)
        return flow

    def _replace(self):
        if flow := self._tear_down():
            self.client.flows.reserve(
                self.name, flow.as_request(id=self.random.choice([flow.id, f"{flow.id}+"]))
            )

    def _modify(self):
        if flow := self._some_flow():
            request = self._request(id=flow.id, source=flow.source, destination=flow.destination)
            self.client.flows.modify(self.name, flow.id, request)

    def _set_status(self, links, status):
        if links:
            self.client.links.patch(self.name, self.random.choice(links), LinkPatch(status=status))

    def _drain(self):
        self._set_status(self._links, "draining")

    def _fail(self):
        self._set_status(self._links, "down")

    def _mend(self):
        self._set_status([each.id for each in self.answers.topology.links if each.status != "up"], "up")

    def _reoptimize(self):
        self.client.batches.reoptimize(self.name, timeout_s=60)

    def _restart(self):
        self.server.restart()


class ClassHistory(History):
    """On class queues, with bursts that fill a class before rates fill a link."""

    steps = _STEPS | {"batch": 4, "churn": 3, "edit_budgets": 2, "fail": 0.7, "drain": 0.5}

    @staticmethod
    def layout(random, kind):
        """A one-way ring a → b → c → d → a, so that routes form cycles, and two dearer links across it."""
        other = kind.partition("+")[2]
        links = []
        for at, name in enumerate(["ab", "bc", "cd", "da", "ab2", "ca"]):
            budgets = random.choice([[10, 40, 160], [6, 100], [30], [20, 25, 30]])
            buffers = [9000, 20_000, 50_000] if kind == "shallow" else [None]
            queues = [{"budget_ms": each, "buffer_bytes": random.choice(buffers)} for each in budgets]
            own_queues = other and (at == 1 or (at != 2 and random.random() < 0.4))
            settings = {"scheduler": other, "best_effort_queues": 1} if own_queues else {}
            links.append(
                link(
                    *name[:2],
                    id=name,
                    capacity_bps=random.choice([1, 1, 3]) * _SPEED,
                    delay_ms=random.choice([0, 0, 1]),
                    rate_cost=1 if at < 4 else 5,
                    **settings or {"scheduler": "priority", "classes": queues},
                )
            )
        nodes = [{"id": name, "delay_ms": random.choice([0, 0.04, 2])} for name in "abcd"]
        settings = {"switch_time_ms": random.choice([1, 20, 200]), "class_per_hop": kind != "one-class"}
        return {"nodes": nodes, "links": links, **settings}

    def play(self, steps, **options):
        for _ in range(3):
            self._batch()
        self.program()
        return super().play(steps, **options)

    def _request(self, **fixed):
        random, first = self.random, self.random.randrange(4)
        ends = {"source": "abcd"[first], "destination": "abcd"[(first + random.choice([1, 1, 2, 3])) % 4]}
        rate = random.choice([100_000, 300_000, 1_000_000, 3_000_000])
        fields = {
            "rate_bps": rate,
            "burst_bytes": 1500 * random.choice([1, 1, 2, 4, 10, 30]),
            "peak_rate_bps": random.choice([None, None, None, 10 * rate]),
            "deadline_ms": random.choice([25, 60, 120, 250, 500]),
            "objective": random.choice(["min_cost", "least_congestion"]),
        }
        return super()._request(**ends | fixed).model_copy(update=fields)

    def _churn(self):
        """A flow sends its burst and gives way to a twin, again and again, while all others burst too."""
        self._aim_at(self.now)
        if flow := self._some_flow():
            for _ in range(3):
                self.tear_down(flow.id)
                twin = self.client.flows.reserve(self.name, flow.as_request(lease_s=None))
                self.program()
                self.run(self.network.seconds(twin.usable_from, self.now) + 1e-4)

    def _edit_budgets(self):
        """Some links' budgets rise, fall, or fall to just what their flows need."""
        links = [each for each in self.answers.topology.links if each.scheduler == "priority"]
        patches = {}
        for each in self.random.sample(links, self.random.randint(1, len(links))):
            queues = []
            for old, load in zip(each.classes, self.answers.schedules[each.id].classes, strict=True):
                needed = 1.001 * (load.worst_ms or old.budget_ms)
                budget = self.random.choice([needed, needed, old.budget_ms / 2, old.budget_ms * 3])
                queues.append(old.model_copy(update={"budget_ms": min(budget, 200)}))
            patches[each.id] = LinkPatch(classes=queues)
        self.client.changes.apply(self.name, ChangeRequest(patch_links=patches))


KINDS = dict.fromkeys((*SCHEDULERS, "mixed"), History) | dict.fromkeys(
    ("priority", "shallow", "one-class", *(f"priority+{other}" for other in SCHEDULERS)), ClassHistory
)
