"""The study on a Dask cluster on this machine, set up by the manual's own commands."""

import os
import re
import shlex
import socket
import ssl
import subprocess
import sys
import threading
import urllib.request
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from urllib.error import HTTPError

import dask
import distributed  # noqa: F401  # it brings the defaults of Dask's settings
import pandas as pd
import psutil
import pytest

import tctp
from tctp.experiments import StudyError
from tctp.experiments.profiles import PROFILES
from tctp.experiments.running.records import load
from tctp.experiments.running.workers import Call, DaskWorkers
from tctp.experiments.study import Study
from tests.common import ROOT, tied, wait_for
from tests.experiments.test_own_file import HELPER, SMALL, WITH_HELPER

pytestmark = pytest.mark.xdist_group("dask")
PROFILE = replace(PROFILES["smoke"], most_jobs=10)
PAGE = (ROOT / "docs/cluster.md").read_text("utf-8")
MAKE_KEY, SET_VARIABLES, BY_HAND = re.findall("```sh\n(.*?)```", PAGE, re.S)
POWER = Call(partial(pow, 2, 5), "greedy", 60)


def variables_for_tls(home):
    """Make a key in this home folder, and return what the manual then exports."""
    command = ["bash", "-ec", f"{MAKE_KEY}{SET_VARIABLES}env"]
    done = subprocess.run(command, env=os.environ | {"HOME": str(home)}, capture_output=True)
    lines = done.stdout.decode().splitlines()
    return dict(line.split("=", 1) for line in lines if line.startswith("DASK_DISTRIBUTED"))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler, a way to start a worker, and this process set up as their client."""
    folder = tmp_path_factory.mktemp("cluster")
    variables = variables_for_tls(folder)
    port = free_port()
    recipe = BY_HAND.replace("HEAD:8786", f"127.0.0.1:{port}").replace(
        "--nworkers 16", "--no-nanny --host 127.0.0.1"
    )
    scheduler, worker, _ = (shlex.split(line)[1:] for line in recipe.splitlines())
    processes = []

    def start(arguments):
        options = {"cwd": folder, "env": os.environ | variables, "stderr": subprocess.DEVNULL}
        processes.append(psutil.Popen([sys.executable, "-m", "dask", *arguments], **options))
        return processes[-1]

    settings = {
        name.removeprefix("DASK_").lower().replace("__", "."): value
        for name, value in variables.items()
        if "TLS" in name
    }
    try:
        start(scheduler)
        wait_for(lambda: is_open(port))
        with dask.config.set(settings):
            yield SimpleNamespace(
                address=f"tls://127.0.0.1:{port}",
                port=port,
                folder=folder,
                processes=processes,
                start_worker=partial(start, worker),
            )
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def test_the_study_runs_over_tls_and_the_workers_need_none_of_one_s_files(
    cluster, tmp_path, capsys
):
    (tmp_path / "mine.py").write_text(WITH_HELPER)
    (tmp_path / "helper.py").write_text(HELPER)
    settings = {"own": tmp_path / "mine.py", "scheduler": cluster.address, "results": tmp_path}
    study = Study("smoke", **SMALL, **settings)
    for file in tmp_path.glob("*.py"):
        file.unlink()
    with closing(DaskWorkers(cluster.address)):
        assert "Waiting for workers" in capsys.readouterr().err
    cluster.start_worker()
    assert study.formulations.query("method == 'tighter'").solved.tolist() == [True, True]
    assert study.local_search_sample.query("method == 'mine'").gap.count() == 2

    assert (cluster.folder / "tctp.pem").stat().st_mode & 0o077 == 0
    addresses = [c.laddr for p in cluster.processes for c in p.net_connections() if not c.raddr]
    assert {address.ip for address in addresses} == {"127.0.0.1"}
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for address in addresses:
        for page in "status", "health", "json/identity.json":
            with pytest.raises((HTTPError, OSError)):
                without_proxy.open(f"http://127.0.0.1:{address.port}/{page}", timeout=10)


def test_a_client_without_the_key_is_turned_away(cluster, tmp_path):
    def first_bytes(key):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        if key:
            context.load_cert_chain(key)
        plain = socket.create_connection(("127.0.0.1", cluster.port), timeout=30)
        with suppress(ssl.SSLError, ConnectionError), context.wrap_socket(plain) as connection:
            return connection.recv(8)  # the scheduler greets whom it admits

    variables_for_tls(tmp_path)
    assert first_bytes(cluster.folder / "tctp.pem")
    assert not first_bytes(None)
    assert not first_bytes(tmp_path / "tctp.pem")


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["tcp", "tls"])
def test_a_study_without_the_key_is_told_what_to_do(cluster, tmp_path, protocol):
    address = f"{protocol}://127.0.0.1:{cluster.port}"
    no_key = {
        f"distributed.comm.tls.{name}": None for name in ("ca-file", "client.cert", "client.key")
    }
    with dask.config.set(no_key), pytest.raises(StudyError, match="name its certificate"):
        _ = Study(PROFILE, scheduler=address, results=tmp_path).exact


@pytest.mark.slow
def test_dask_gives_the_local_numbers_even_if_a_worker_is_killed(cluster, tmp_path):
    workers = cluster.start_worker(), cluster.start_worker()
    remote = Study(PROFILE, scheduler=cluster.address, results=tmp_path / "remote")

    def kill_one():
        wait_for(lambda: len(list(tmp_path.glob("remote/*.json"))) > 20)
        workers[0].kill()

    threading.Thread(target=kill_one, daemon=True).start()
    local = Study(PROFILE, results=tmp_path / "local")
    for name in ("lp_gaps", "all_local_search"):
        tables = (
            getattr(study, name).drop(columns="cpu", errors="ignore") for study in (remote, local)
        )
        pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert workers[0].poll() == -9
    ids = [sorted(r["id"] for r in load(tmp_path / place)[0]) for place in ("remote", "local")]
    assert ids[0] == ids[1] != []
    assert not list(cluster.folder.rglob("*.json"))


@pytest.mark.parametrize("method", ["assignment", "exact"])
@pytest.mark.slow
def test_a_solve_gives_up_its_worker_only_once_its_client_has_gone(cluster, method):
    flag = cluster.folder / "under way"
    instance = tied(60, 3, 20)

    def solve_for_an_hour():
        threading.Timer(5, flag.touch).start()
        return tctp.solve(instance, method, 3600)

    worker = cluster.start_worker()
    with closing(DaskWorkers(cluster.address)) as workers:
        task = workers.submit(Call(solve_for_an_hour, method, 3600))
        wait_for(flag.exists)
        assert not task.done()
    with closing(DaskWorkers(cluster.address)) as workers:
        assert workers.submit(POWER).result(timeout=120) == 32
    assert worker.poll() is None


def test_a_scheduler_without_dask_installed_is_explained(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)  # makes its import fail
    with pytest.raises(StudyError, match=r"needs Dask: .*\[dask\]"):
        _ = Study(PROFILE, scheduler="nowhere", results=tmp_path).exact
