"""The schedulers, packet by packet, under the names that a link's schedule gives them."""

from service.simulation.packets.schedulers.base import Scheduler
from service.simulation.packets.schedulers.drr import Drr
from service.simulation.packets.schedulers.priority import Priority
from service.simulation.packets.schedulers.qfq import Qfq
from service.simulation.packets.schedulers.scfq import Scfq
from service.simulation.packets.schedulers.wfq import Wfq

SCHEDULERS: dict[str, type[Scheduler]] = {
    "wfq": Wfq,
    "qfq": Qfq,
    "scfq": Scfq,
    "drr": Drr,
    "priority": Priority,
}
