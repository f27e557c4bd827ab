"""Serial, parallel, Dask and resumed runs give one file, whatever stops them on the way."""

import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import replica
from replica.catalogues.checkpoint import Checkpoint
from tests.support import ROOT

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and resource limits")
DERIVE = ["derive", "-k", "6", "-L", "5", "--format", "json"]


@pytest.fixture(scope="module")
def serial():
    return replica.catalogue(6, 5).export("json")


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as running:
        yield running


@pytest.mark.slow
def test_a_process_pool(cli, serial, tmp_path):
    assert cli(*DERIVE, "--jobs", 2, "-o", tmp_path / "out") == (0, "", "")
    assert (tmp_path / "out").read_text() == serial
    assert os.listdir(tmp_path) == ["out"]


@pytest.mark.slow
def test_dask(cli, serial, cluster):
    assert cli(*DERIVE, "--scheduler", cluster.scheduler_address)[:2] == (0, serial)


@pytest.mark.slow
@posix
def test_dask_with_the_loss_of_a_worker(serial, cluster):
    victims = []

    def kill_one(done, total):
        if done == 2 and not victims:
            victims.append(next(iter(cluster.workers.values())).pid)
            os.kill(victims[0], signal.SIGKILL)

    found = replica.catalogue(6, 5, scheduler=cluster.scheduler_address, progress=kill_one)
    assert victims
    assert found.export("json") == serial


def finished(path):
    with closing(Checkpoint(6, 5, path)) as store:
        return store.finished(), store.planned()


@pytest.mark.slow
def test_resuming_redoes_no_finished_shard(serial, tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replica.catalogue(6, 5, checkpoint=tmp_path / "work", progress=interrupt)
    steps = []
    found = replica.catalogue(
        6, 5, checkpoint=tmp_path / "work", progress=lambda n, _: steps.append(n)
    )
    assert steps == list(range(3, finished(tmp_path / "work")[1] + 1))
    assert found.export("json") == serial


# The run signals its own process group after a given shard, so the test does not race it.
STOPPING = """
import os, sys
from replica.catalogues.checkpoint import Checkpoint
from replica.cli import main
save = Checkpoint.save
def save_then_stop(self, *shard):
    save(self, *shard)
    if self.finished() == 3:
        os.killpg(0, 2) if sys.argv[1] == "SIGINT" else os.kill(os.getpid(), 9)
Checkpoint.save = save_then_stop
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.slow
@posix
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_run_resumes(name, status, cli, serial, tmp_path):
    out = tmp_path / "out"
    out.write_text("before")
    command = [sys.executable, "-c", STOPPING, name, *DERIVE, "-j", "2", "-o", out]
    # This returns only when the pipes close, so it also shows that no worker outlives the run.
    stopped = subprocess.run(
        command,
        capture_output=True,
        text=True,
        start_new_session=True,
        timeout=120,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert stopped.returncode == status
    assert "Traceback" not in stopped.stderr
    assert out.read_text() == "before"
    assert finished(tmp_path / "out.checkpoint")[0] == 3
    assert cli(*DERIVE, "-o", out)[0] == 0
    assert out.read_text() == serial
    assert os.listdir(tmp_path) == ["out"]


@pytest.mark.slow
@posix
@pytest.mark.parametrize("room", [100_000, 500_000], ids=["in the checkpoint", "in the output"])
def test_a_full_disk_keeps_finished_work(room, cli, serial, tmp_path):
    import resource

    full = subprocess.run(
        [sys.executable, "-m", "replica", *DERIVE, "-j", "1", "-o", tmp_path / "out"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert full.returncode == 2
    assert "the same command resumes" in full.stderr and "Traceback" not in full.stderr
    done, total = finished(tmp_path / "out.checkpoint")
    assert done > 0 and (done == total) == (room == 500_000)
    assert os.listdir(tmp_path) == ["out.checkpoint"]
    assert cli(*DERIVE, "-o", tmp_path / "out")[0] == 0
    assert (tmp_path / "out").read_text() == serial


def test_a_version_one_checkpoint_resumes(tmp_path):
    with closing(sqlite3.connect(tmp_path / "work")) as db:
        db.executescript((ROOT / "tests/data/checkpoint-v1.sql").read_text())
    steps = []
    found = replica.catalogue(
        6, 3, checkpoint=tmp_path / "work", progress=lambda n, _: steps.append(n)
    )
    assert (steps[0], len(found), found.sum_rule_holds) == (1, 75, True)


def test_other_files_are_never_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "notes").write_text("my notes, which are long enough to hold a header " * 9)
    with closing(sqlite3.connect(tmp_path / "data")) as db:
        db.execute("CREATE TABLE mine (x)")
    replica.catalogue(4, 2, checkpoint=tmp_path / "other")
    for name, message in (
        ("notes", "not a sound"),
        ("data", "not a checkpoint"),
        ("other", "k = 4"),
    ):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(ValueError, match=message):
            replica.catalogue(6, 2, checkpoint=tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_two_runs_cannot_share_a_checkpoint(tmp_path):
    with (
        replica.derive(4, 2, checkpoint=tmp_path / "work"),
        pytest.raises(ValueError, match="in use"),
    ):
        replica.catalogue(4, 2, checkpoint=tmp_path / "work")


@pytest.mark.slow
@posix
def test_a_terminal_gets_a_progress_bar(tmp_path):
    import pty

    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "replica", "derive", "-k", "8", "-L", "4", "-j", "1"]
    run = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs)
    os.close(theirs)
    try:
        seen = b""
        while b"steps" not in seen:
            seen += os.read(ours, 1000)
    finally:
        run.kill()
        run.wait()
        os.close(ours)
    assert b"%|" in seen
