"""`pathbound`, with the tests' kinds of job, and with all loaded that makes a start slow."""

import gc
import os
import sys

import service.api.server
import service.store.db.postgresql  # noqa: F401
import tests.jobs.kinds  # noqa: F401
from service import worker
from service.cli.main import main

worker.warm_up()
gc.freeze()


def serve(arguments, log):
    for name in [name for name in os.environ if name.startswith("PATHBOUND_")]:
        del os.environ[name]
    os.environ["PATHBOUND_JOB_LEASE_S"] = "10"  # so that it looks for jobs every 2 s
    with log.open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.argv = ["pathbound", "serve", *arguments]
    main()
