"""FRR's pathd as the client of a real server. One story, since each start of either costs seconds."""

import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support import frr
from tests.support.api import assert_clean_audit, everything, flow, ok
from tests.support.commands import cli
from tests.support.pcep import FAST, SLOW, path_becomes, session_of, square
from tests.support.server import ROOT, clean_environment, connect, stop
from tests.support.waiting import eventually

pytestmark = pytest.mark.routers

NET = "/v1/networks/lab"
TE = ("configure", "segment-routing", "traffic-eng")
PATHD = f"""segment-routing
 traffic-eng
  policy color 10 endpoint 10.0.0.4
   name video
   candidate-path preference 100 name main dynamic
    bandwidth 2500000 required
    metric bound pd 30000 required
   exit
  exit
  pcep
   pce PATHBOUND
    address ip {frr.HOST_ADDRESS}
    source-address ip 10.0.0.1
    pce-initiated
   exit
   pcc
    msd 8
    peer PATHBOUND precedence 10
   exit
  exit
 exit
exit
"""


class Lab:
    def __init__(self, routers, folder, undo):
        self.routers, self._folder, self._undo = routers, folder, undo
        self.client = undo.enter_context(connect("http://127.0.0.1:8000"))

    def start_server(self):
        command = [
            sys.executable,
            "-m",
            "service.cli.main",
            "serve",
            "--host",
            "0.0.0.0",
            "--allow-unauthenticated",
        ]
        command += ["--database-url", f"sqlite:///{self._folder}/lab.db", "--log-format", "text"]
        command += ["--pcep-port", "4189", "--pcep-network", "lab"]
        with (self._folder / "server.log").open("a") as log:
            self.server = subprocess.Popen(command, cwd=ROOT, env=clean_environment(), stdout=log, stderr=log)
        self._undo.callback(stop, self.server)

        def ready():
            assert self.server.poll() is None, (self._folder / "server.log").read_text()
            return "4189" in subprocess.check_output(["ss", "-Hltn"], text=True)

        eventually(ready, 240)

    def start_pathd(self):
        self.routers.start("r1", "pathd", PATHD, "-M", "pathd_pcep")

    def policies(self):
        return self.routers.vtysh("r1", "show sr-te policy detail")

    def flows(self):
        return {each["id"]: each for each in everything(self.client, f"{NET}/flows")}

    def promise(self, flow_id):
        held = self.flows()[flow_id]
        return held["rate_bps"], held["deadline_ms"]

    def in_step(self, name, labels):
        return path_becomes(self.client, NET, "in_step", name, 240, labels=labels, reported_labels=labels)


@pytest.fixture
def lab(tmp_path):
    frr.require("ss", str(frr.DAEMONS / "pathd"))
    with frr.routers(igp=None) as routers, routers.on_host(), ExitStack() as undo:
        yield Lab(routers, tmp_path, undo)


def test_frr_requests_delegates_follows_and_resynchronises(lab):
    client = lab.client
    lab.start_server()
    ok(client.put(NET, json=square(head="10.0.0.1")), 201)

    # A request becomes a flow, and is then delegated.
    lab.start_pathd()
    video = lab.in_step("video-main", FAST)["flow"]
    eventually(lambda: lab.flows()[video]["lease_s"] is None)
    assert lab.promise(video) == (20_000_000, 30)

    # A flow from REST is set up on the router.
    ok(client.post(f"{NET}/flows", json=flow(id="audio", source="r1", destination="r4", max_labels=8)), 201)
    audio = lab.in_step("pathbound-audio", FAST)
    assert f"Color: {audio['colour']}" in lab.policies()

    # A failure updates both. With no path left, the router loses its own, and gets them back afterwards.
    for name, status, labels in (("r2r4", "down", SLOW), ("r3r4", "down", []), ("r3r4", "up", SLOW)):
        ok(client.patch(f"{NET}/links/{name}", json={"status": status}))
        lab.in_step("video-main", labels)
        if labels:
            lab.in_step("pathbound-audio", labels)
        else:
            eventually(lambda: "pathbound-audio" not in lab.policies())

    # The operator edits the delegated path.
    policy = (*TE, "policy color 10 endpoint 10.0.0.4", "candidate-path preference 100 name main dynamic")
    lab.routers.vtysh("r1", *policy, "bandwidth 1250000 required", "metric bound pd 25000 required")
    eventually(lambda: lab.promise(video) == (10_000_000, 25))

    # The server restarts: at once, and then so late that the router has dropped its paths and requests them.
    for late in (False, True):
        stop(lab.server)
        if late:
            eventually(lambda: "created by PCE" not in lab.policies(), 120)
        lab.start_server()
        assert lab.in_step("video-main", SLOW)["flow"] == video
        lab.in_step("pathbound-audio", SLOW)
        assert_clean_audit(client, NET, 2)

    # The router restarts, and has forgotten every path.
    lab.routers.vtysh("r1", *policy, "bandwidth 2500000 required", "metric bound pd 30000 required")
    eventually(lambda: lab.promise(video) == (20_000_000, 30))
    lab.routers.kill("r1", "pathd")
    eventually(lambda: session_of(client, NET)["state"] == "down")
    lab.start_pathd()
    assert lab.in_step("video-main", SLOW)["flow"] == video
    lab.in_step("pathbound-audio", SLOW)
    assert_clean_audit(client, NET, 2)

    # A request that cannot be met is refused, and the API says why.
    hasty = ("policy color 20 endpoint 10.0.0.4", "candidate-path preference 100 name hasty dynamic")
    lab.routers.vtysh("r1", *TE, *hasty, "bandwidth 1000 required", "metric bound pd 100 required")
    eventually(lambda: "deadline" in str(session_of(client, NET)["refusals"]))
    shown = cli("pcep", "sessions", expect=0, COLUMNS="250", PATHBOUND_URL=str(client.base_url)).output
    assert all(word in shown for word in ("10.0.0.1", video, "in step", "deadline")), shown

    # Each side removes what it made.
    ok(client.delete(f"{NET}/flows/audio"), 204)
    eventually(lambda: "pathbound-audio" not in lab.policies())
    lab.routers.vtysh("r1", *TE, "no policy color 10 endpoint 10.0.0.4")
    eventually(lambda: not lab.flows())
    eventually(lambda: not session_of(client, NET)["paths"])
    assert lab.routers.is_running("r1", "pathd")
