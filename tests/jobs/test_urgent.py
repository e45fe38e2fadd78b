from tests.jobs.support import look, outcome, replica, solver_pid, submit


def test_an_urgent_job_computes_while_others_hold_every_slot(database_url, tmp_path):
    folders = [tmp_path / name for name in "ab"]
    with replica(database_url) as client:
        for folder in folders:
            folder.mkdir()
            submit(client, "hang", {"folder": str(folder)})
        assert len(set(map(solver_pid, folders))) == 2
        earlier = submit(client, "echo")
        urgent = submit(client, "urgent", {"numbers": [2, 3]})
        assert outcome(client, urgent)["result"] == {"squares": [4, 9]}
        assert look(client, earlier)["status"] == "queued"
