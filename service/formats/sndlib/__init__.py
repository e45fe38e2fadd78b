"""Network files of SNDlib (Zuse Institute Berlin), in XML or its native format.

`document` reads either into one tree. `topology.sndlib` takes the network from it, and `demands` the demands.
"""
