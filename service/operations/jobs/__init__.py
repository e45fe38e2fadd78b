"""Stored jobs, as other operations use them.

    def compute_table(context: JobContext, params: Json) -> Json:      # on a thread of some server
        problem = load(context.network, params)
        context.stage("solving", until=0.95)
        rows = context.map(partial(worker.solve_rows, problem), chunks)    # in other processes
        with context.networks.database.write() as writer:
            context.finish(writer, result)      # the job succeeds if, and only if, this commits
            store(writer, rows)
            writer.commit()
        return result

    job = submit(networks, "table", params, network="demo")            # in a transaction of its own
    job = enqueue(writer, "table", params, network_id=head.network_id, key="all")      # in the caller's

List the function in `service.runtime.JOBS`. A job may be started again after
a crash, so all that it changes belongs in the transaction that calls `finish`.
"""

from service.operations.jobs.context import JobContext, JobStopped, Json
from service.operations.jobs.queue import cancel_all, cancel_job, enqueue, get_job, list_jobs, submit
from service.store.jobs import Job, JobFilter

__all__ = [
    "Job",
    "JobContext",
    "JobFilter",
    "JobStopped",
    "Json",
    "cancel_all",
    "cancel_job",
    "enqueue",
    "get_job",
    "list_jobs",
    "submit",
]
