"""Run a lesson's cells in this process, with its slow parts made short from outside."""

import ast
import inspect
from dataclasses import replace

import pymc as pm
from IPython.core.inputtransformer2 import TransformerManager
from matplotlib import pyplot as plt

import stockbayes as sb
from stockbayes.samplers.settings import NutsSettings

#: A lesson names its costly sizes so.
SMALL_SIZES = {"REPLICATES": 4, "MORE_STOCKS": 1, "PEELS": 1, "FUTURES": 20, "PROPOSALS": 200_000, "YEARS_AHEAD": 4}
FEW_DRAWS = {"chains": 2, "tune": 20, "draws": 100, "max_depth": 5, "max_attempts": 1}


def shorten_samplers(monkeypatch):
    """The engine stands in for ``pm.sample``, which would compile each model. The saved outputs are of the real one."""
    settings_of, signature = sb.Model.sampler_settings, inspect.signature(pm.sample)

    def sampler_settings(model, sampler, settings):
        checked = settings_of(model, sampler, settings)
        return replace(checked, **FEW_DRAWS) if isinstance(checked, NutsSettings) else checked

    def sample(*arguments, **keywords):
        given = signature.bind(*arguments, **keywords).arguments
        assert set(given.get("kwargs", ())) <= {"target_accept", "nuts"}
        model = pm.modelcontext(given.get("model"))
        with pm.Model(model=None):
            drawn = sb.fit_pymc(model, seed=1).idata
        idata = pm.to_inference_data(prior={}, model=model)  # for its observed data
        idata["posterior"] = drawn["posterior"].to_dataset()[[v.name for v in model.free_RVs + model.deterministics]]
        idata["sample_stats"] = drawn["sample_stats"].to_dataset()
        return idata

    monkeypatch.setattr(sb.Model, "sampler_settings", sampler_settings)
    monkeypatch.setattr(pm, "sample", sample)


def run_cell(source, label, names):
    """As a kernel would. Returns the number of figures drawn."""
    module = ast.parse(TransformerManager().transform_cell(source))
    for statement in module.body:
        if isinstance(statement, ast.Assign) and (size := SMALL_SIZES.get(ast.unparse(statement.targets[0]))):
            statement.value = ast.copy_location(ast.Constant(size), statement.value)
    last = module.body.pop() if isinstance(module.body[-1], ast.Expr) else None
    exec(compile(module, label, "exec"), names)
    result = last and eval(compile(ast.Expression(last.value), label, "eval"), names)
    for method in ("__repr__", "_repr_html_", "_repr_png_"):
        getattr(result, method, str)()
    numbers = plt.get_fignums()
    for number in numbers:
        plt.figure(number).canvas.draw()
    plt.close("all")
    return len(numbers) + hasattr(result, "_repr_png_")
