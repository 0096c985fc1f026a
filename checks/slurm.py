"""Runs the recipe of docs/cluster.md on a Slurm cluster of one node: `make check-slurm`.

It needs Debian's packages slurm-wlm and munge. The daemons are its own, with their own key, ports
and files, and end with it.
"""

import getpass
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from checks.common import attempt, check_outputs, run
from tests.common import ROOT, wait_for
from tests.experiments.test_dask import free_port, variables_for_tls

SECONDS_IN_QUEUE = 30  # `adapt` would cancel a waiting job after about 3
SCALED_DOWN = {
    "cores=16": "cores=1",
    "processes=16": "processes=1",
    "scheduler_options={": 'scheduler_options={"host": "127.0.0.1", ',
    "worker_extra_args=[": 'worker_extra_args=["--host", "127.0.0.1", ',
    'memory="64GB"': 'memory="3GB"',
    "jobs=20": "jobs=2",
    "PROFILE=paper": "PROFILE=smoke",
}
SLURM_SETTINGS = """
ClusterName=check
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
# A partition that is down accepts jobs, and keeps them waiting.
PartitionName=busy Nodes={host} Default=YES State=DOWN
"""
DASK_SETTINGS = """
jobqueue:
  slurm:
    log-directory: {folder}/logs
    local-directory: {folder}/scratch
"""


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    assert found, f"{name} is missing: run `apt-get install slurm-wlm munge`"
    return found


@contextmanager
def running(*command, **options):
    """A process that is ended on the way out, with all that it started."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)


def queue():
    """The state of each job that has not ended, by its number."""
    return dict(map(str.split, run("squeue", "--noheader", "--format=%i %T").splitlines()))


@pytest.fixture
def slurm(monkeypatch):
    with ExitStack() as stack:
        # Not pytest's folder: munge wants a socket that everybody can reach.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        files = (f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed"))
        munged = program("munged"), "--foreground", f"--socket={folder}/munge.socket", *files
        stack.enter_context(running(*munged))
        wait_for((folder / "munge.socket").exists)

        settings = SLURM_SETTINGS.format(
            host=socket.gethostname().split(".")[0],
            controller_port=free_port(),
            node_port=free_port(),
            user=getpass.getuser(),
            folder=folder,
        )
        (folder / "slurm.conf").write_text(settings)
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        for daemon in ("slurmctld", "slurmd"):
            stack.enter_context(running(program(daemon), "-D", cwd=folder))
        wait_for(lambda: attempt("sinfo", "--noheader", "--format=%T").stdout == "idle\n")
        yield
        run("scancel", "--partition=busy")
        wait_for(lambda: not queue())


def recipe():
    (code,) = re.findall("```python\n(.*?)```", (ROOT / "docs/cluster.md").read_text("utf-8"), re.S)
    for large, small in SCALED_DOWN.items():
        assert large in code
        code = code.replace(large, small)
    return code


def test_jobs_that_wait_in_the_queue_are_kept_and_then_do_the_work(slurm, tmp_path):
    (tmp_path / "dask.yaml").write_text(DASK_SETTINGS.format(folder=tmp_path))
    places = {"OUT": f"{tmp_path}/out", "RESULTS": f"{tmp_path}/records"}
    environment = os.environ | places | {"DASK_CONFIG": f"{tmp_path}/dask.yaml"}
    environment |= variables_for_tls(tmp_path)

    with running(sys.executable, "-c", recipe(), cwd=ROOT, env=environment) as study:
        wait_for(lambda: len(queue()) == 2)
        waiting = queue()
        assert set(waiting.values()) == {"PENDING"}
        assert "tls://127.0.0.1" in run("scontrol", "write", "batch_script", min(waiting), "-")
        wait_for((tmp_path / "records/.lock").exists)  # the first experiment has tasks to send
        time.sleep(SECONDS_IN_QUEUE)
        assert queue() == waiting
        assert not any(tmp_path.glob("records/*.json"))

        run("scontrol", "update", "PartitionName=busy", "State=UP")
        wait_for(lambda: queue() == dict.fromkeys(waiting, "RUNNING"))
        assert study.wait(timeout=1800) == 0

    check_outputs(tmp_path / "out")
    wait_for(lambda: not queue())  # the recipe gives its nodes back
