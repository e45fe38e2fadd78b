"""Every scheduler of the table is held to the same checks."""

import re
from typing import get_args

import pytest

import api_schemas.topology
from service.model.network import Link
from service.model.schedulers import SCHEDULERS, SchedulerName
from tests.support.server import ROOT


def test_the_wire_and_the_console_offer_the_schedulers_of_the_table():
    assert tuple(SCHEDULERS) == get_args(SchedulerName) == get_args(api_schemas.topology.Scheduler)
    options = re.search(
        "default_scheduler:.*", (ROOT / "service/console/views/import/options.js").read_text()
    )
    assert all(f'"{name.upper()}"' in options[0] for name in SCHEDULERS)


@pytest.mark.parametrize("name", SCHEDULERS)
@pytest.mark.parametrize(("rate", "others", "least"), [(10**6, 0, 10**6), (4 * 10**7, 7, 3 * 10**5)])
def test_the_search_and_the_checker_agree(name, rate, others, least):
    link = Link("ab", "a", "b", 10**8, 1e-3, name, best_effort_queues=2, drr_kappa=3)
    scheduler, curve = link.queueing, link.queueing.curve(link, 12_000)
    rounds = curve.frame * (1 - rate / link.capacity)
    searched = (
        curve.delay + curve.per_flow * others + (curve.bits + curve.packets * 1600) / rate + rounds / least
    )
    assert scheduler.latency(link, 12_000, 1600, rate, others, least) == pytest.approx(searched, rel=1e-12)
    assert scheduler.round_bits(link, 12_000, rate) == pytest.approx(rounds, rel=1e-12)
    assert (scheduler.shared, scheduler.uses_quanta) == (curve.per_flow > 0, curve.frame > 0)
