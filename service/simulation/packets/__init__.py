"""A packet simulator that is programmed from the API's answers alone, and shares no formula with the service.

    network = Network(epoch, seed=1)          # network.py: the devices and the sources, in simulated time
    network.program(read(client, "demo"))     # answers.py: again after each change, and at `changes_at`
    network.engine.run(until=1.0)             # engine.py: links and packets; sources.py: token buckets
    network.routes                            # what became of each path's packets

Sizes are in bytes here, and times in seconds since `epoch`.
"""
