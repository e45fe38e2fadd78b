"""A change that voids an announcement withdraws it, and one that mends the domain has it tried again."""

from tests.announcements.domain import IN, SPARE, Domain, model, network
from tests.support.api import ok, problem, service


def test_an_announcement_follows_failures_but_not_dry_runs(tmp_path):
    with service(f"sqlite:///{tmp_path}/domain.db") as client:
        domain = Domain(client, "/v1/networks/domain")
        ok(client.put(domain.url, json=network()), 201)
        ok(client.put(domain.model_url, json=model()), 201)
        first = domain.announce()

        def set_status(status, **params):
            edits = {"patch_links": {name: {"status": status} for name in (IN, SPARE)}}
            ok(client.post(f"{domain.url}/changes", json=edits, params=params))

        set_status("down", dry_run=True)
        assert domain.current() == first
        set_status("down")
        after = client.get(domain.current_url)
        if after.is_success:  # its successor is out already
            assert after.json()["bounds"] != first["bounds"]
        else:
            problem(after, 404, "announcement_withdrawn")
        domain.settle()
        set_status("up")
        domain.settle()
        assert domain.current()["version"] > first["version"]
        assert domain.current()["bounds"] == first["bounds"]
