"""The table of schedulers. No code outside this package branches on a scheduler's name.

The latencies are those of Frangioni, Galli and Stea, "QoS routing with worst-case delay constraints".
"""

from typing import Literal

from service.model.schedulers.base import Scheduler
from service.model.schedulers.drr import Drr
from service.model.schedulers.fair_queueing import Qfq, Scfq, Wfq
from service.model.schedulers.priority import Priority

SchedulerName = Literal["wfq", "qfq", "scfq", "drr", "priority"]

SCHEDULERS: dict[SchedulerName, Scheduler] = {
    "wfq": Wfq(),
    "qfq": Qfq(),
    "scfq": Scfq(),
    "drr": Drr(),
    "priority": Priority(),
}
