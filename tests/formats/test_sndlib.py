import random
import re
from pathlib import Path

import pytest

from service.formats.demands import read_demands
from service.formats.errors import FormatError
from service.formats.flow_table import read_flows
from service.formats.tabular import TableOptions
from service.formats.topology import ImportOptions, read_topology
from service.formats.wire import parse_topology
from tests.support.samples import SNDLIB_NATIVE, SNDLIB_XML

both = pytest.mark.parametrize("text", [SNDLIB_NATIVE, SNDLIB_XML], ids=["native", "xml"])
NETWORK = SNDLIB_NATIVE


def read(text, **options):
    return read_topology(text.encode(), ImportOptions(**options))


def demands(text, network=NETWORK, **options):
    return read_demands(text.encode(), parse_topology(read(network).topology), TableOptions(**options))


def without_unit(text):
    return re.sub("unit = MBITPERSEC|<unit>.*</unit>", "", text)


def test_both_formats_give_the_same_network():
    topology, warnings, format = read(SNDLIB_NATIVE)
    assert read(SNDLIB_XML) == (topology, warnings, "sndlib") and format == "sndlib"
    assert [(each.id, each.source, each.circuit, each.capacity_bps) for each in topology.links] == [
        ("L1", "Oslo", "L1", 9_920_000_000),
        ("L1-reverse", "Bergen", "L1", 9_920_000_000),
        ("L2", "Bodø", "L2", 2_480_500_000),
        ("L2-reverse", "Bergen", "L2", 2_480_500_000),
    ]
    assert topology.links[0].delay_ms == pytest.approx(305 / 200, rel=0.01)
    for named in ("2 demands", "'additionalModules', 'routingCost'", "meta.granularity"):
        assert named in "\n".join(warnings)


@both
def test_demands_come_with_their_paths(text):
    found, _, warnings = demands(text)
    assert [(each.id, each.source, each.destination, each.rate, each.paths) for each in found] == [
        ("D1", "Oslo", "Bodø", 195_250_000, (("L1", "L2-reverse"),)),
        ("D2", "Bergen", "Oslo", 20_000_000, ()),
    ]
    assert "('D2'): the limit on hops was not read" in warnings[0]


def test_paths_find_links_that_have_other_ids():
    other = "source,target,capacity (Mbps),delay (ms)\nOslo,Bergen,1,1\nBergen,Bodø,1,1\n"
    backwards = SNDLIB_NATIVE.replace("( L1 L2 )", "( L2 L1 )")
    assert demands(backwards, other).demands[0].paths == (("Oslo-Bergen", "Bergen-Bodø"),)


@both
def test_no_unit_is_assumed(text):
    for reader in (read, demands):
        with pytest.raises(FormatError, match="set unit"):
            reader(without_unit(text))
        with pytest.raises(FormatError, match="the file's unit is MBITPERSEC"):
            reader(text, unit="Gbit/s")
    assert read(without_unit(text), unit="kbit/s").topology.links[0].capacity_bps == 9_920_000
    assert demands(without_unit(text), unit="Gbps").demands[1].rate == 20 * 10**9


def test_a_module_that_could_be_bought_is_no_capacity():
    with pytest.raises(FormatError, match=r"'L1'\): no capacity is installed"):
        read(SNDLIB_NATIVE.replace("9920.00", "0.00"))


@pytest.mark.parametrize(
    "text",
    [
        SNDLIB_XML.replace("geographical", "pixel"),
        SNDLIB_NATIVE.replace("59.91", "248.5"),
        re.sub(r"\( (\d+)\.\d+ (\d\d)\.\d+ \)", r"( \1.00 \2.00 )", SNDLIB_NATIVE),
    ],
    ids=range(3),
)
def test_a_drawing_gives_no_delays(text):
    topology, warnings, _ = read(text, default_delay_ms=7)
    assert {link.delay_ms for link in topology.links} == {7} and "drawing" in warnings[0]


def test_a_link_that_is_listed_both_ways_is_not_doubled():
    text = SNDLIB_NATIVE.replace("LINKS (\n", "LINKS (\n L3 ( Bergen Oslo ) 1 0 0 0 ( )\n")
    circuits = {link.id: link.circuit for link in read(text).topology.links}
    assert circuits == {"L1": "L1", "L3": "L1", "L2": "L2", "L2-reverse": "L2"}
    assert len(read(text, direction="one-way").topology.links) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("type: network", "type: model", "line 1: this is an SNDlib model file"),
        ("9920.00", "9920,00", "line 17: capacity is '9920,00'"),
        ("9920.00 0.00", "9920.00", "line 17: write a link as"),
        ("( Oslo Bergen )", "( Oslo Bergn )", "line 17: a link ends at 'Bergn'"),
        ("\nLINKS (", "\nstray\nLINKS (", "line 16: expected a section"),
        ("  )\n)\n", "  )\n", "ends inside the section 'ADMISSIBLE_PATHS'"),
        ("( L1 L2 )", "( L1 )", "line 22: demand 'D1': a path ends at 'Bergen'"),
        ("195.25", "-195.25", "line 22: demandValue is negative"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    with pytest.raises(FormatError, match=message):
        read(text := SNDLIB_NATIVE.replace(old, new))
        demands(text)


@pytest.mark.parametrize(
    "text",
    [
        SNDLIB_NATIVE,
        SNDLIB_XML,
        "from (Mbps),Oslo,Bergen,Total\nOslo,,1.5,1.5\nBergen,2,0,2\n",
        "from,to,period (ms),size (B),rate,burst,deadline (ms),slack,via\n"
        "a,b,1,64,,,5,10%,c\nb,a,,,1Mbps,1kB,5,,\n",
    ],
    ids=["native", "xml", "matrix", "flows"],
)
def test_damaged_demands_and_flows_are_refused_or_read(text):
    rng, outcomes, network = random.Random(5), set(), parse_topology(read(NETWORK).topology)
    for _ in range(400):
        at, piece = rng.randrange(len(text)), rng.choice(["", "e999", "e-99", "9" * 300, *'()<>,"-0 \n\0'])
        content = (text[:at] + piece + text[at + rng.choice([0, 1, 4]) :]).encode()
        try:
            read_flows(content) if "period" in text else read_demands(content, network)
            outcomes.add("read")
        except FormatError as error:
            assert 10 < len(error.detail) < 2000
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("file", "format", "bps"),
    [
        ("kytos.json", "kytos", 10**10),
        ("sndlib.xml", "sndlib", 10**9),
        ("lab.clab.yml", "containerlab", 10**9),
    ],
)
def test_the_smallest_file_of_each_kind_is_imported(run, http, name, file, format, bps):
    path = Path(__file__).parents[1] / "cases/files" / file
    for flag in ("", f"--format {format}"):
        printed = run(f"import NET {path} --default-capacity 1Gbps --default-delay 1ms {flag}").output
        assert f"from {format}: 2 nodes, 2 links" in printed
    there, back = http.get(f"/v1/networks/{name}").json()["links"]
    assert there["capacity_bps"] == bps and there["circuit"] == back["circuit"] is not None


def test_one_file_gives_the_network_and_its_demands(run, tmp_path):
    (file := tmp_path / "three.txt").write_text(without_unit(SNDLIB_NATIVE), encoding="utf-8")
    assert "set --unit" in run(f"import NET {file}", expect=2).output
    run(f"import NET {file} --unit Mbit/s")
    assert "2 demands, 215.25 Mbit/s" in run(f"demand load {file} --unit Mbit/s").output
