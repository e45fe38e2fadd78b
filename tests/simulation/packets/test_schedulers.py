"""The simulator's schedulers, against answers that were found without it."""

from random import Random

import pytest

from service.simulation.packets.engine import Engine, Port, Route
from service.simulation.packets.schedulers import SCHEDULERS


def departures(scheduler, shares, arrivals, mtu=1500):
    """Of (time, queue, size), on a link of one byte a second: a list of times for each queue."""
    engine = Engine()
    port, times = Port(engine, SCHEDULERS[scheduler](1, mtu)), [[] for _ in shares]
    routes = [Route(engine, key, [port]) for key in range(len(shares))]
    for route, share in zip(routes, shares, strict=True):
        port.set_queue(route.key, share)
        route._deliver = lambda packet: times[packet.route.key].append(engine.now)
    for time, key, size in arrivals:
        engine.at(time, routes[key].send, size)
    engine.run()
    return times


def fluid_departures(weights, arrivals):
    """GPS in real time, with no virtual clock."""
    now, left, times = 0, [[] for _ in weights], [[] for _ in weights]
    for time, key, size in [*arrivals, (1e12, 0, 1)]:
        while now < time and (busy := [each for each, sizes in enumerate(left) if sizes]):
            total = sum(weights[each] for each in busy)
            step = min(time - now, *(left[each][0] * total / weights[each] for each in busy))
            now += step
            for each in busy:
                left[each][0] -= step * weights[each] / total
                if left[each][0] < 1e-7:
                    left[each].pop(0)
                    times[each].append(now)
        now = time
        left[key].append(size)
    return times


def traffic(seed):
    random = Random(seed)
    sizes = [random.choice([1, 2, 5, 30]) for _ in range(8)]
    moments = [random.uniform(0, 300_000) for _ in range(40)]
    arrivals = [(random.choice(moments), random.randrange(8), random.randint(40, 1500)) for _ in range(400)]
    return [size / sum(sizes) for size in sizes], sorted(arrivals)


def test_wfq_follows_virtual_time():
    """Worked by hand.

    Virtual time runs at 2 until time 1, and at 1 / 0.75 from then on: it is 2 at time 1 and 4.67 at time 3.
    So queue 1's stamps are 10 and 18, and queue 2's is 4.67 + 12 = 16.67, between them.
    """
    arrivals = [(0, 0, 8), (1, 1, 2), (1, 1, 2), (3, 2, 3)]
    assert departures("wfq", [0.5, 0.25, 0.25], arrivals) == [[8], [10, 15], [13]]


def test_scfq_takes_its_time_from_the_packet_in_service():
    """Worked by hand. Virtual time is 16 throughout the first packet, so the stamps are 24, 32 and 36."""
    arrivals = [(0, 0, 8), (1, 1, 2), (1, 1, 2), (3, 2, 5)]
    assert departures("scfq", [0.5, 0.25, 0.25], arrivals) == [[8], [10, 12], [17]]


@pytest.mark.parametrize("seed", range(10))
def test_wfq_is_never_a_whole_packet_behind_the_fluid_system(seed):
    weights, arrivals = traffic(seed)
    pairs = zip(departures("wfq", weights, arrivals), fluid_departures(weights, arrivals), strict=True)
    lags = [real - fluid for queue in pairs for real, fluid in zip(*queue, strict=True)]
    assert 0 < max(lags) <= 1500 + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_qfq_never_idles_and_keeps_its_published_guarantee(seed):
    weights, arrivals = traffic(seed)
    times = departures("qfq", weights, arrivals)
    assert max(map(max, times)) == pytest.approx(max(map(max, fluid_departures(weights, arrivals))))
    for key, weight in enumerate(weights):
        alone = 0  # on a link of its own, at its share of the speed
        for (time, _, size), left in zip(
            [each for each in arrivals if each[1] == key], times[key], strict=True
        ):
            alone = max(alone, time) + size / weight
            assert left <= alone + 6 * 1500 / weight + 2 * 1500


def test_drr_sends_as_ns_py_does():
    """The times are those of ns.py 0.4.3's DRRServer, with a rate of 8 bit/s and weights 1, 2 and 3."""
    sizes = [
        [787, 1414, 567, 1057, 1270, 1489, 434],
        [326, 1260, 831, 1428, 779, 692, 1263, 1407, 1425, 1275],
        [1113, 608, 774, 610, 1371, 1098, 331, 431, 626, 387, 916, 363],
    ]
    arrivals = [(0, key, size) for key, queue in enumerate(sizes) for size in queue]
    assert departures("drr", [1500, 3000, 4500], arrivals) == [
        [787, 9094, 9661, 17769, 21709, 25898, 26332],
        [1113, 2373, 3204, 11089, 11868, 12560, 19032, 20439, 23134, 24409],
        [4317, 4925, 5699, 6309, 7680, 13658, 13989, 14420, 15046, 15433, 16349, 16712],
    ]
