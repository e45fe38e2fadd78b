import random
from collections import Counter

import pytest

from service.pcep import codec, incoming
from service.pcep.codec import Fault, Kind
from service.pcep.incoming import Constraints, Open, Report, Request
from tests.support import pcep as router

READERS = {
    Kind.OPEN: incoming.read_open,
    Kind.REQUEST: incoming.read_requests,
    Kind.REPORT: incoming.read_reports,
    Kind.ERROR: incoming.read_error,
}
TWO_REPORTS = router.packed(
    router.REPORT, router.report(1, "a", [16])[4:], router.report(2, "b", [], srp_id=5)[4:]
)
SAMPLES = [
    router.opening(),
    router.request(asked=router.wish() + router.part(9, bytes(16)) + router.part(21, b"\0\1\0\0")),
    TWO_REPORTS,
    router.END_OF_SYNC,
    router.packed(router.ERROR, router.part(33, bytes(8)), router.part(13, bytes([0, 0, 19, 1]))),
]


def read(data):
    kind, body = codec.take_message(bytearray(data))
    return READERS[kind](body)


def test_messages_are_read_in_their_units():
    asked = Constraints(1_250_000, 30_000)
    assert read(SAMPLES[0]) == Open(120, True, True, 8)
    assert read(SAMPLES[1]) == [Request(1, "127.0.0.1", "10.0.0.4", asked)]
    assert read(TWO_REPORTS) == [
        Report(1, 0, "a", "10.0.0.4", True, False, (16,), asked),
        Report(2, 5, "b", "10.0.0.4", True, False, (), asked),
    ]


@pytest.mark.parametrize("value", [float("nan"), float("inf"), -1])
def test_a_figure_that_is_no_quantity_is_never_taken_for_none(value):
    for asked in (router.wish(rate_bps=value), router.wish(delay_ms=value)):
        assert read(router.request(asked=asked))[0].constraints.unsupported


def test_messages_are_found_however_the_stream_is_cut():
    received, found = bytearray(), []
    for byte in b"".join(SAMPLES):
        received.append(byte)
        found += filter(None, [codec.take_message(received)])
    assert found == [(each[1], each[4:]) for each in SAMPLES]


def test_a_mutated_message_is_read_or_is_a_fault():
    rng, outcomes = random.Random(5440), Counter()
    for _ in range(20_000):
        data = bytearray(rng.choice(SAMPLES))
        for _ in range(rng.randint(1, 3)):
            at, size = rng.randrange(len(data)), rng.choice([1, 4, 8])
            data[at : at + rng.choice([0, size, size])] = rng.choice(
                [rng.randbytes(size), bytes(size), b"\xff" * size]
            )
        if len(data) >= 4 and rng.random() < 0.9:
            data[2:4] = len(data).to_bytes(2)
        try:
            if (message := codec.take_message(data)) and message[0] in READERS:
                READERS[message[0]](message[1])
                outcomes["read"] += 1
        except Fault as fault:
            outcomes[fault.error] += 1
    assert outcomes["read"] > 1000
    assert len(outcomes) >= 8
