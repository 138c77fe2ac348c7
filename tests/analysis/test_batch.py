import json
import os
import subprocess
import sys
import threading
import time
import types

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client

import stockbayes as sb
from stockbayes.parallel.cluster import run_tasks

NAMES = ["cod", "../../escape", "=hake", "COD", "bad value", "bad year", "ling", "tusk"]
PRIORS = {"q": "LogNormal(-5, 1)", "sigma_obs": 0.3}
QUICK = {"priors": PRIORS, "sampler": "sir", "settings": {"draws": 1000}}


@pytest.fixture
def table():
    rng = np.random.default_rng(1)
    rows = [(name, year, rng.uniform(20, 90), rng.uniform(2, 4)) for name in NAMES for year in range(2000, 2008)]
    table = pd.DataFrame(rows, columns=["stock", "year", "catch", "index"]).astype({"year": str})
    table.loc[33, "catch"], table.loc[42, "year"] = -5, "2OO2"
    return table


def test_bad_stocks_get_their_row_and_the_rest_finish_and_resume(table, run, tmp_path):
    out, file = tmp_path / "deep/er/out", tmp_path / "stocks.csv"
    table.to_csv(file, index=False)
    (tmp_path / "priors.csv").write_text('STOCK;R;Start;note\ncod;0,25;;x\nling;"Uniform(0.5, 0.6)";fished;y\n')
    arguments = ["batch", "ssra", file, "--out", out, "--sampler", "sir", "--set", "draws=1000", "--workers", 0]
    arguments += [
        *(f"--prior={name}={spec}" for name, spec in PRIORS.items()),
        "--stock-priors",
        tmp_path / "priors.csv",
    ]
    status, output, _ = run(*arguments)
    result = pd.read_csv(out / "batch.csv").set_index("stock")
    assert (status, "ignored columns: note" in output) == (3, True)
    assert result["status"].tolist() == ["ok"] * 4 + ["failed"] * 2 + ["ok"] * 2
    assert "row 35, column 'catch'" in result.loc["bad value", "message"]
    assert "'2OO2' is not a year" in result.loc["bad year", "message"]
    assert result.loc["cod", "r"] == 0.25 and 0.5 < result.loc["ling", "r"] < 0.6
    assert "'=hake" in result.index
    summaries = sorted(tmp_path.rglob("summary.csv"))
    assert [path.parents[1] for path in summaries] == [out / "stocks"] * 6

    before = {path: path.stat().st_ino for path in summaries}
    table.loc[0, "catch"] += 1
    table.to_csv(file, index=False)
    run(*arguments)
    assert [path.parent.name[:3] for path in summaries if path.stat().st_ino != before[path]] == ["cod"]


def test_a_fault_in_the_arguments_is_one_error(table, tmp_path):
    with pytest.raises(sb.InputError, match="Unknown prior name 'rr'"):
        sb.batch("ssra", table[:16], tmp_path, priors={"rr": 1}, workers=0)


def test_a_script_with_no_main_guard_gets_a_local_cluster_and_the_same_results(table, tmp_path):
    table[:24].to_csv(tmp_path / "stocks.csv", index=False)
    script = f"import stockbayes as sb\nprint('ran')\nsb.batch('ssra', 'stocks.csv', 'local', workers=2, **{QUICK})"
    (tmp_path / "script.py").write_text(script)
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True, timeout=300) == "ran\n"
    sb.batch("ssra", tmp_path / "stocks.csv", tmp_path / "serial", workers=0, **QUICK)
    assert (tmp_path / "local/batch.csv").read_text() == (tmp_path / "serial/batch.csv").read_text()


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback: the address, and the workers' processes."""
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen([*dask, *each, *shared], cwd=tmp_path, stderr=subprocess.DEVNULL) for each in commands
    ]
    try:
        for _ in range(1200):
            if file.exists() and file.read_text().rstrip().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_worker_killed_in_mid_task_loses_no_stock(table, cluster, tmp_path):
    address, client, workers = cluster
    finished, killed = threading.Event(), []

    def kill_one_when_both_are_busy():
        while not finished.wait(0.02):
            if all(client.processing().values()):
                workers[0].kill()
                killed.append(True)
                return

    killer = threading.Thread(target=kill_one_when_both_are_busy)
    killer.start()
    try:
        result = sb.batch("ssra", table, tmp_path / "remote", scheduler=address, save_fits=True, **QUICK)
    finally:
        finished.set()
        killer.join()
    assert killed
    pd.testing.assert_frame_equal(result, sb.batch("ssra", table, tmp_path / "serial", workers=0, **QUICK))
    assert np.median(sb.load(tmp_path / "remote" / result["folder"][0])["K"]) == result["K"][0]


def test_code_that_a_worker_cannot_import_is_a_failure_and_no_endless_wait(monkeypatch):
    module = types.ModuleType("only_in_this_process")
    exec("def task(): return 1", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    results = dict(run_tasks(module.task, [("one", ())], 1, "Trying", workers=1, progress=False))
    assert "could not load the task" in str(results["one"])
    assert "only_in_this_process" in str(results["one"])


def listening_ports():
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [each for process in processes if process.is_running() for each in process.net_connections("tcp")]
    return {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}


def test_a_local_cluster_serves_no_http_and_leaves_the_environment_alone_even_if_a_worker_dies(monkeypatch, tmp_path):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONHASHSEED"):
        monkeypatch.delenv(name, raising=False)

    def threads_after_dying_once(marker):
        import os

        import threadpoolctl

        if not marker.exists():
            marker.touch()
            os._exit(1)
        return {each["num_threads"] for each in threadpoolctl.threadpool_info()}

    def tasks():
        yield from ((number, (tmp_path / "died",)) for number in range(4))
        raise KeyError("a fault in the caller")

    environment, before, results = dict(os.environ), listening_ports(), []
    with pytest.raises(KeyError, match="a fault in the caller"):
        for _, threads in run_tasks(threads_after_dying_once, tasks(), 5, "Trying", workers=1, progress=False):
            results.append(threads)
            assert dict(os.environ) == environment
            # Those on which the scheduler, the nanny and the worker talk to each other, and no more.
            assert [host for host, _ in listening_ports() - before] == ["127.0.0.1"] * 3
    assert results == [{1}, {1}]
    assert (dict(os.environ), listening_ports()) == (environment, before)
