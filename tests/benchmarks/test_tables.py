import json

from benchmarks.plan import plan
from benchmarks.tables import tables


def rows(folder, results):
    for name, found in results.items():
        (folder / f"{name}.json").write_text(json.dumps({"r_hat": 1.0, "megabytes": 100} | found))
    return {line.split("|")[1].strip(): line for line in tables(folder).splitlines() if line}


def test_ratios_pair_the_seeds_and_count_those_that_meet_the_target(tmp_path):
    results = {f"jags.albacore.warm.{seed}": {"ess": 100, "sampling": 10, "cpu": 10} for seed in (1, 2, 3)}
    for seed, ess in ((1, 3000), (2, 1000), (3, 4000)):
        results[f"fit.albacore.warm.{seed}"] = {"ess": ess, "sampling": 0.4, "cpu": 10, "converged": True}
    table = rows(tmp_path, results)
    assert "750 x (250-1,000) | 2 of 3" in table["Effective draws a second of sampling, over JAGS's: albacore"]
    assert "0 of 3" in table["albacore, JAGS"]


def test_a_quick_run_that_did_not_converge_misses_its_target(tmp_path):
    results = {"jags.bigeye.warm.1": {"cpu": 30}, "fit_and_check.bigeye.warm.1": {"cpu": 3, "converged": False}}
    assert "0 of 1" in rows(tmp_path, results)["Bigeye with five peels and five hindcasts, over one JAGS fit"]


def test_only_what_was_measured_is_printed(tmp_path):
    assert tables(tmp_path) == ""
    table = rows(tmp_path, {"study.crab.warm.1": {"cpu": 200, "converged": True}})
    assert list(table) == ["Run", "---", "The crab study"]
    table = rows(tmp_path, {"baseline_study.crab.warm.1": {"cpu": 1000, "converged": True}})
    assert "0.2 x | 1 of 1" in table["The crab study, over the first release"]


def test_the_quick_form_leaves_out_the_long_runs():
    quick, full = ({each.name for series in plan(range(1, 2), quick=q) for each in series} for q in (True, False))
    assert {"fit.albacore.cold.1", "jags.bigeye.warm.1"} <= quick < full
    assert {"study.crab.warm.1", "batch.ram.warm.1", "plain.crab.warm.1"} <= full - quick
