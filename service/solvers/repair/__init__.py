"""Changes that move several flows: repairs, drains, pre-emption and re-optimisation. See `Planner`."""

from service.solvers.repair.planner import Planner
from service.solvers.repair.searches import Searches, Stale, still_best

__all__ = ["Planner", "Searches", "Stale", "still_best"]
