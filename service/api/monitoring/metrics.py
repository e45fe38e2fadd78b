"""What one server counts as it answers, and the gauges that a scrape reads from the database.

No label takes its value from a request.
"""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from pydantic_core import from_json
from starlette.datastructures import QueryParams

from api_schemas.jobs import JobStatus
from service.operations.admin.census import Census

_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_TRUE = frozenset(("1", "on", "t", "true", "y", "yes"))

SOLVING = {
    ("POST", "/v1/networks/{network}/paths"): "path",
    ("POST", "/v1/networks/{network}/flows"): "admission",
    ("POST", "/v1/networks/{network}/batches"): "batch",
    ("POST", "/v1/networks/{network}/batches/import"): "batch",
}
"""The routes whose answers `Metrics.solved` reads."""


class Metrics:
    def __init__(self, version: str) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        Gauge("pathbound_build_info", "The version.", ["version"], registry=registry).labels(version).set(1)
        self._requests = Counter(
            "pathbound_http_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._durations = Histogram(
            "pathbound_http_request_duration_seconds",
            "From a request's arrival to the start of its answer.",
            ["method", "route"],
            buckets=_SECONDS,
            registry=registry,
        )
        self._admissions = Counter(
            "pathbound_admissions", "Flows asked for, dry runs aside.", ["outcome"], registry=registry
        )
        self._refusals = Counter(
            "pathbound_refusals", "Flows refused, by the problem's code.", ["code"], registry=registry
        )
        self._solves = Histogram(
            "pathbound_solve_duration_seconds",
            "Computing a path that was found, without I/O.",
            buckets=(0.0001, 0.00025, 0.0005, *_SECONDS),
            registry=registry,
        )
        self._series: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}
        self._outcomes = {
            outcome: self._admissions.labels(outcome)  # so that each starts from 0, and has a rate
            for outcome in ("admitted", "existing", "refused", "invalid", "error")
        }

    def answered(self, method: str, route: str, status: int, seconds: float) -> None:
        method = method if method in _METHODS else "other"
        key = method, route, status
        if key not in self._series:
            self._series[key] = self._requests.labels(*key), self._durations.labels(method, route)
        requests, durations = self._series[key]
        requests.inc()
        durations.observe(seconds)

    def solved(self, kind: str, query: bytes, status: int, body: bytes) -> None:
        """Outcomes are read from the answer, so they are what the caller was told."""
        if query and QueryParams(query).get("dry_run", "").lower() in _TRUE:
            return
        answer = from_json(body) if body.startswith(b"{") else {}
        if kind == "path":
            self._timed(answer)
        elif status >= 300:
            self._count("refused" if status == 409 else "invalid" if status < 500 else "error", answer)
        elif kind == "admission":
            self._count("admitted" if status == 201 else "existing", answer)
        else:
            for item in answer.get("items", ()):
                self._count(item["outcome"], item.get("flow") or item.get("problem") or {})

    def _count(self, outcome: str, answer: Mapping[str, Any]) -> None:
        self._outcomes[outcome].inc()
        if outcome == "admitted":
            self._timed(answer)
        elif outcome == "refused":
            self._refusals.labels(answer.get("code", "unknown")).inc()

    def _timed(self, answer: Mapping[str, Any]) -> None:
        if "solve_ms" in answer:
            self._solves.observe(answer["solve_ms"] / 1000)


_LOADS = {  # in the order of `Load`
    "pathbound_reserved_bits_per_second": "Reserved, summed over the links.",
    "pathbound_reservable_bits_per_second": "Reservable, summed over the links.",
    "pathbound_max_link_utilisation_ratio": "Reserved over reservable, on the fullest link.",
}


class StateGauges(Collector):
    def __init__(self, census: Census | None) -> None:
        self._census = census

    def collect(self) -> Iterator[GaugeMetricFamily]:
        census = self._census
        yield GaugeMetricFamily("pathbound_database_up", "Whether it answered.", int(census is not None))
        if census is None:
            return
        yield GaugeMetricFamily("pathbound_networks", "Networks stored.", census.networks)
        jobs = GaugeMetricFamily("pathbound_jobs", "Jobs stored.", labels=["status"])
        for status in get_args(JobStatus):
            jobs.add_metric([status], census.jobs.get(status, 0))
        yield jobs
        flows = GaugeMetricFamily("pathbound_flows", "Flows stored.", labels=["network", "status"])
        for network, (total, down) in census.flows.items():
            flows.add_metric([network, "active"], total - down)
            flows.add_metric([network, "down"], down)
        yield flows
        for at, (name, meaning) in enumerate(_LOADS.items()):
            family = GaugeMetricFamily(name, meaning, labels=["network"])
            for network, load in census.loads.items():
                family.add_metric([network], load[at])
            yield family
