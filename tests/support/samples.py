"""Small files, laid out as Kytos, SNDlib and containerlab write them."""

import json

ONE, TWO = "aa:00:00:00:00:00:00:01", "bb:00:00:00:00:00:00:01"
_UP = {"active": True, "enabled": True, "status": "UP", "status_reason": []}


def _interface(switch, port):
    place = {"id": f"{switch}:{port}", "name": f"eth{port}", "port_number": port, "switch": switch}
    return {**place, "type": "interface", "nni": True, "speed": 1_250_000_000.0, "metadata": {}, **_UP}


def kytos():
    ends = {"endpoint_a": _interface(ONE, 2), "endpoint_b": _interface(TWO, 3)}
    switches = {
        dpid: {"id": dpid, "name": dpid, "dpid": dpid, "interfaces": {end["id"]: end}, "metadata": {}, **_UP}
        for dpid, end in zip((ONE, TWO), ends.values(), strict=True)
    }
    switches[ONE]["metadata"] = {"node_name": "Miami", "lat": "25.77", "lng": "-80.19"}
    notes = {"delay": 2.5, "last_status_is_active": True}
    links = {"4b7b": {"id": "4b7b", **ends, "metadata": notes, **_UP}}
    return json.loads(json.dumps({"topology": {"switches": switches, "links": links}}))


SNDLIB_NATIVE = """?SNDlib native format; type: network; version: 1.0
# network three

META (
  granularity = 6month
  unit = MBITPERSEC
)

# <node_id> [(<longitude>, <latitude>)]
NODES (
  Oslo ( 10.75 59.91 )
  Bergen ( 5.32 60.39 )
  Bodø ( 14.40 67.28 )
)

LINKS (
  L1 ( Oslo Bergen ) 9920.00 0.00 0.00 0.00 ( 40000.00 133.00 )
  L2 ( Bodø Bergen ) 2480.50 0.00 1.50 0.00 ( )
)

DEMANDS (
  D1 ( Oslo Bodø ) 1 195.25 UNLIMITED
  D2 ( Bergen Oslo ) 2 10.00 3
)

ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
"""
SNDLIB_XML = """<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><granularity>6month</granularity><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Oslo"><coordinates><x>10.75</x><y>59.91</y></coordinates></node>
   <node id="Bergen"><coordinates><x>5.32</x><y>60.39</y></coordinates></node>
   <node id="Bodø"><coordinates><x>14.4</x><y>67.28</y></coordinates></node>
  </nodes>
  <links>
   <link id="L1"><source>Oslo</source><target>Bergen</target>
    <preInstalledModule><capacity>9920.0</capacity></preInstalledModule>
    <additionalModules><addModule><capacity>40000.0</capacity><cost>133.0</cost></addModule></additionalModules>
   </link>
   <link id="L2"><source>Bodø</source><target>Bergen</target><routingCost>1.5</routingCost>
    <preInstalledModule><capacity>2480.5</capacity></preInstalledModule>
   </link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D1"><source>Oslo</source><target>Bodø</target><demandValue> 195.25 </demandValue>
   <admissiblePaths>
    <admissiblePath id="P_0"><linkId>L1</linkId><linkId>L2</linkId></admissiblePath>
   </admissiblePaths>
  </demand>
  <demand id="D2"><source>Bergen</source><target>Oslo</target>
   <routingUnit>2</routingUnit><demandValue>10.0</demandValue><maxPathLength>3</maxPathLength>
  </demand>
 </demands>
</network>
"""
CONTAINERLAB = """name: lab
topology:
  nodes:
    "010": &router {kind: nokia_srlinux}
    no:
      <<: *router
      image: ghcr.io/nokia/srlinux
    lan:
  links:
    - endpoints: ["010:e1-1", "no:ethernet-1/2"]
      vars: &long {bandwidth: 10Gbps, delay: 5ms, srlgs: [7]}
    - type: veth
      endpoints:
        - {node: no, interface: 1}
        - {node: lan, interface: eth1, mac: "02:00:00:00:00:01"}
      labels: {<<: *long, delay: 250us, owner: ops}
    - endpoints: ["host:tap", "lan:eth2"]
    - type: dummy
      endpoint: {node: lan, interface: eth3}
"""
