"""The metrics that are read from the database at each scrape, and so are the same on every replica."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from api_schemas.jobs import JobStatus
from service.operations.admin.census import Census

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
