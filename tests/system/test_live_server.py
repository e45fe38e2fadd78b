import json
import random
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.api.server import serve
from service.api.settings import Settings
from service.model.errors import PathboundError
from tests.support.api import SCHEDULERS, assert_clean_audit, everything, ok, random_flow, reserved
from tests.support.server import connect


def test_a_thousand_mixed_flows_on_abilene(data_dir, server_url, url):
    abilene = json.loads((data_dir / "abilene" / "topology.json").read_text())
    for at, link in enumerate(abilene["links"]):
        link["scheduler"] = SCHEDULERS[at % 4]
    rng, nodes = random.Random(1), [node["id"] for node in abilene["nodes"]]
    held = []
    with (
        connect(server_url) as client,
        ThreadPoolExecutor(4) as pool,
    ):
        ok(client.put(url, json=abilene), 201)
        for _ in range(10):
            requests = [random_flow(rng, nodes, (60, 200)) for _ in range(1000 - len(held))]
            for response in pool.map(lambda body: client.post(f"{url}/flows", json=body), requests):
                assert response.status_code in (201, 409), response.text
                if response.status_code == 201:
                    held.append(response.json()["id"])
        assert len(held) == 1000
        assert_clean_audit(client, url, 1000)
        listed = everything(client, f"{url}/flows", limit=300)
        assert sorted(each["id"] for each in listed) == sorted(held)
        assert all(each["delay_bound_ms"] <= each["deadline_ms"] * (1 + 1e-9) for each in listed)
        list(pool.map(lambda flow_id: ok(client.delete(f"{url}/flows/{flow_id}"), 204), held))
        assert_clean_audit(client, url, 0)
        assert set(reserved(client, url).values()) == {0}


def test_a_busy_port_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(PathboundError, match=f"cannot listen on 127.0.0.1 port {port}"):
            serve(Settings(host="127.0.0.1", port=port, database_url=f"sqlite:///{tmp_path}/unused.db"))
