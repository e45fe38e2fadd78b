"""tshark as an independent reader of every kind of message that we send."""

import json
import struct
import subprocess

import pytest

from service.model.segments import Segment
from service.pcep import outgoing
from service.pcep.codec import CloseReason, Error, Kind
from tests.support import frr

pytestmark = pytest.mark.routers

HOPS = (
    Segment(15001),
    Segment(15002, "10.1.24.2", "10.1.24.4"),
    Segment(15003, "2001:db8::1", "2001:db8::2"),
)
PATH = outgoing.Path(HOPS, 2_500_000, 30_000)
ON_PATH = {
    "pcep.subobj.sr.sid.label": ["15001", "15002", "15003"],
    "pcep.bandwidth": ["2.5e+06"],
    "pcep.obj.metric.metric_value": ["30000"],
}
MESSAGES = [
    (outgoing.open_session(1), {"pcep.obj.open.deadtime": ["120"]}),
    (outgoing.KEEPALIVE, {}),
    (outgoing.RESOURCES_EXCEEDED, {}),
    (outgoing.reply(1, PATH), ON_PATH),
    (outgoing.no_path(1), {}),
    (outgoing.update(1, 7, PATH), ON_PATH | {"pcep.obj.lsp.plsp-id": ["7"]}),
    (outgoing.update(1, 7, PATH._replace(segments=())), {}),
    (outgoing.initiate(2, "audio", ("10.0.0.1", "10.0.0.4"), 20, PATH), ON_PATH),
    (outgoing.initiate(2, "a", ("2001:db8::1", "2001:db8::4"), 20, PATH), ON_PATH),
    (outgoing.remove(3, 7), {"pcep.obj.lsp.plsp-id": ["7"]}),
    (outgoing.error(Error.NO_END_POINTS, 4), {}),
    *((outgoing.error(each), {"pcep.error.type": [str(each.value[0])]}) for each in Error),
    *((outgoing.close(each), {}) for each in CloseReason),
]
COMPLAINTS = ["_ws.expert.message", "_ws.malformed"]


def decoded(messages, folder, names):
    capture, sent = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101), 0  # raw IP
    for message in messages:
        ip = struct.pack("!BxH4xBB2x8s", 0x45, 40 + len(message), 64, 6, bytes([192, 0, 2, 1, 192, 0, 2, 2]))
        packet = ip + struct.pack("!HHIIBBH4x", 4189, 4189, sent, 1, 0x50, 0x18, 65535) + message
        capture += struct.pack("<8xII", len(packet), len(packet)) + packet
        sent += len(message)
    (folder / "sent.pcap").write_bytes(capture)
    command = ["tshark", "-n", "-r", folder / "sent.pcap", "-T", "json", *(f"-e{name}" for name in names)]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
    return [each["_source"]["layers"] for each in json.loads(shown)]


def test_tshark_reads_what_we_send_without_a_warning(tmp_path):
    frr.require("tshark", root=False)
    messages = [message for message, _ in MESSAGES]
    assert {message[1] for message in messages} == set(Kind) - {Kind.REQUEST, Kind.REPORT}
    names = {"pcep.msg", *COMPLAINTS, *(name for _, expected in MESSAGES for name in expected)}
    damaged = outgoing.no_path(1)[:-6] + b"\0\4" + bytes(4)
    *read, control = decoded([*messages, damaged], tmp_path, names)
    for (message, expected), found in zip(MESSAGES, read, strict=True):
        assert found | expected | {"pcep.msg": [str(message[1])]} == found
        assert not found.keys() & COMPLAINTS, found
    assert control.keys() & COMPLAINTS
