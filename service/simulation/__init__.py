"""The blocking experiment of Frangioni, Galli and Stea, in memory and with no database.

    network = papers_network(topology)                    # network.py
    stream = arrivals(network, Traffic(), seed=1)         # workload.py: endless, and the same for a seed
    run_replica(network, stream, Scenario("exact", "drr", slack=None, load=10), requests=1000)  # replica.py

`topology` is a `service.model.network.Topology`. A Zoo file becomes one through `read_as_papers` in
`service.formats.topology.papers`, then `service.formats.wire.parse_topology`.
"""
