"""Network files of SNDlib (Orlowski, Pióro, Tomaszewski, Wessäly, 2010), in XML or its native format.

`document` reads either into one tree. `topology.sndlib` takes the network from it, and `demands` the demands.
"""
