import json
import shlex

from api_schemas import Client
from tests.announcements.domain import OUT, M, model, network
from tests.support.api import ok
from tests.support.commands import cli
from tests.support.server import connect


def test_publish_show_status_and_withdraw(server_url):
    def run(command, exit_code=0):
        words = ["announcement", *shlex.split(command), "-n", "announcing/cli", "--url", server_url]
        result = cli(*words)
        assert result.exit_code == exit_code, result.output
        return result.output

    with connect(f"{server_url}/v1/networks") as http:
        ok(http.put("/announcing%2Fcli", json=network()), 201)
        ok(http.put("/announcing%2Fcli/traffic-models/peak", json=model()), 201)
        publish = "publish west east --asn 64500 --model peak --bandwidth 100M --bandwidth 0.6Gbps"
        assert "NYCMng=192.0.2.0/24" in run(f"{publish} --prefix west", 2)
        shown = run(f"{publish} --validity 600s --prefix west=192.0.2.0/24")
        assert "2.137 ms" in shown and "1 bound;" in shown
        uris = [each["uri"] for each in ok(http.get(f"{server_url}/alto/directory"))["resources"].values()]
        network_map = ok(http.get(server_url + next(uri for uri in uris if "announcing%2Fcli" in uri)))
        assert network_map["network-map"]["west"] == {"ipv4": ["192.0.2.0/24"]}
    assert OUT in run("status") and "50 Mbit/s" in run("status")
    assert json.loads(run("status --json"))["settings"]["validity_s"] == 600
    with Client(server_url) as client:
        (listed,) = client.announcements.list("announcing/cli")
    assert json.loads(run("show --json")) == listed.model_dump(mode="json")
    assert listed.bandwidth_classes_bps == [100 * M, 600 * M]
    run("withdraw")
    assert "announcement_withdrawn" in run("show", 4)
