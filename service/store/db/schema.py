"""Every table. The core ones are in `tables`; each other area keeps its own beside its queries."""

import service.store.admin.tokens
import service.store.announcements
import service.store.flows
import service.store.interdomain
import service.store.jobs
import service.store.pcep
import service.store.rebalancing.demands
import service.store.rebalancing.plans
import service.store.traffic.catalogue  # noqa: F401
from service.store.db.tables import metadata

__all__ = ["metadata"]
