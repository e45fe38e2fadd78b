"""Easy admissions share a thread and a transaction. All others are left as they came."""

import pytest

from service.model.errors import NotFound
from service.model.flow import FlowRequest
from service.model.network import Link, Node, Topology
from service.operations.flows.audit import audit_network
from service.operations.flows.easy import Applicant, admit_easy
from service.operations.transaction.state import Networks
from service.store.db.database import Database
from service.store.events.kinds import TopologyReplaced

CAPACITY = 10**9


@pytest.fixture
def networks(database_url):
    networks = Networks(Database(database_url))
    topology = Topology([Node("a"), Node("b")], [Link("ab", "a", "b", CAPACITY, 1e-3)])
    networks["n"].create_or_change(lambda draft: draft.record(TopologyReplaced(topology)))
    yield networks
    networks.database.close()


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setattr("service.operations.flows.easy._SEARCH_SECONDS", 600)


def applicant(name, rate=10**6, destination="b", deadline=0.1, left=False):
    return Applicant(name, FlowRequest("a", destination, rate, 12_000, deadline), 600, name, lambda: left)


def stored(networks):
    """As another server would find them."""
    fresh = Networks(networks.database)["n"]
    assert not audit_network(fresh).violations
    return list(fresh.scratch()[1].flows)


def test_flows_that_fit_only_alone_do_not_overbook_a_link(networks):
    outcomes = admit_easy(networks["n"], [applicant(name, CAPACITY * 2 // 5) for name in "xyz"])
    assert [each and each.id for each in outcomes] == ["x", "y", None]
    assert stored(networks) == ["x", "y"]


def test_what_is_not_easy_is_left_undone_and_fails_no_one_else(networks):
    admit_easy(networks["n"], [applicant("old")])
    others = [
        applicant("old"),
        applicant("misspelt", destination="c"),
        applicant("late", deadline=1e-6),
        applicant("gone", left=True),
    ]
    *undone, admitted = admit_easy(networks["n"], [*others, applicant("new")])
    assert undone == [None] * len(others)
    assert admitted.new
    assert stored(networks) == ["old", "new"]


def test_an_id_is_admitted_once_in_a_group(networks):
    first, again, other = admit_easy(networks["n"], [applicant("x"), applicant("x"), applicant("x", 5)])
    assert (first.new, again.new, again.flow, other) == (True, False, first.flow, None)
    assert stored(networks) == ["x"]


def test_a_failed_transaction_fails_each_caller(networks):
    Networks(networks.database)["n"].delete(lambda _: None)
    outcomes = admit_easy(networks["n"], [applicant("x"), applicant("y")])
    assert [type(each) for each in outcomes] == [NotFound, NotFound]
