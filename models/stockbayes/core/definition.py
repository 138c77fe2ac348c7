"""The protocol that every model family follows, and the steps they share."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from stockbayes.core.config import Config, Preset, load_config
from stockbayes.core.errors import InputError, UntrustedFitWarning, unknown_name
from stockbayes.core.file_settings import left_to_files, with_record
from stockbayes.core.landmarks import Landmarks
from stockbayes.core.observations import LeftOut, excluded_rows, label_observations, year_spans
from stockbayes.core.options import ModelOptions, build_options, changed_reading_options
from stockbayes.core.quantities import Quantity
from stockbayes.core.sampler import PaperMethod, Sampler, Samples
from stockbayes.core.simulator import Simulator
from stockbayes.core.support import Finding
from stockbayes.core.types import Array, Draws
from stockbayes.priors.parameters import Parameter, Priors, prior_names
from stockbayes.priors.variables import variable_values
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Data, Source, as_items, as_sources

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.core.empirical import EmpiricalRange

_POSSIBLE_DRAW_TRIES = 200


class Definition(ABC):
    """What samplers, analyses and reports know of a model. A family subclasses ``stockbayes.Model``, which fits it."""

    #: The name on the command line and in saved fits.
    name: ClassVar[str]
    title: ClassVar[str]
    citation: ClassVar[str]
    #: One sentence on the animals and data that it suits.
    purpose: ClassVar[str] = ""
    #: A few sentences on the files and columns that it needs, and those that it can also use.
    data_needs: ClassVar[str] = ""
    Options: ClassVar[type[ModelOptions]]
    #: The first is the default.
    samplers: ClassVar[Sequence[Sampler]]
    #: The name of the sampler that is the source paper's own method, if any is.
    paper_sampler: ClassVar[str] = ""
    presets: ClassVar[Mapping[str, Preset]] = {}
    examples: ClassVar[Mapping[str, Callable[[], Inputs]]] = {}
    #: The quantities shown first. The first two make the joint plot of a comparison.
    main_quantities: ClassVar[Sequence[str]]
    main_trajectories: ClassVar[Sequence[str]]
    #: The positive numbers that are the stock's status. Their intervals count towards ``fit.support``.
    status_quantities: ClassVar[Sequence[str]] = ()
    #: For any of those with a limit of its own: the factor between the ends of its 95% interval above which it is weak.
    widest_intervals: ClassVar[Mapping[str, float]] = {}
    #: The checks that say nothing of this family's errors on known stocks. Their weak findings are only remarks.
    demoted_checks: ClassVar[Sequence[str]] = ()
    #: What to try when no parameter values can explain the data.
    impossible_hint: ClassVar[str] = "Check the data's units, and widen the priors."
    #: Matches every name that could be given a prior, whatever the data; a batch finds its columns of priors by it.
    prior_name_pattern: ClassVar[str] = ""
    #: The positive parameters that a batch may pool within groups of stocks.
    pooled_parameters: ClassVar[Sequence[str]] = ()
    #: The columns of a table of settings by stock that ``read`` itself understands, as normalised headers.
    settings_columns: ClassVar[Collection[str]] = ()
    #: The dataclass of what a projection may be told, or None for a family that does not project.
    Scenario: ClassVar[type | None] = None
    #: What a reader of catch options must know about what "the catch" is.
    catch_notes: ClassVar[Sequence[str]] = ()
    #: The variables of the PyMC model that cut down the prior. Each is a log weight, zero or less.
    constraints: ClassVar[Sequence[str]] = ()
    #: The names of the methods that are the model's equations. A subclass may replace any of them.
    equations: ClassVar[Sequence[str]] = ()
    extensions: tuple[Callable[["pm.Model"], object], ...] = ()
    #: The variables that the user has added. ``as_fitted`` finds them.
    added: tuple[str, ...] = ()
    #: The outputs that an edit of the graph has set to something else. ``as_fitted`` finds these too.
    edited_outputs: Sequence[str] = ()
    #: What the column ``year`` of the observations counts.
    time_label = "Year"
    #: Why this model can only show a fit's results, if so.
    refusal = ""

    #: Set by ``prepare``: the labels of each dimension, and the observations in the likelihood.
    coords: dict[str, Sequence[Any]]
    observations: pd.DataFrame
    #: The last year of the data: the highest ``end_year`` that changes nothing.
    final_year: int

    def __init__(
        self,
        data: Data | Inputs,
        priors: Mapping[str, object] | None = None,
        *,
        config: str | Path | Config | None = None,
        **options: Any,
    ) -> None:
        self.config = load_config(config, self.presets, type(self))
        preset = self.presets[self.config.preset] if self.config.preset else Preset("")
        chosen = {**preset.options, **self.config.options, **options}
        self.options: Any = build_options(self.Options, chosen)
        explicit = {**self.config.priors, **(priors or {})}
        # A file's settings refine a preset, but do not choose another program's model in its place.
        own = {"conventions": preset.options.get("conventions"), **self.config.options, **options}
        self.inputs = read = left_to_files(self._load(data), {**self.config.carried, **explicit}, own)
        self.options = build_options(self.Options, {**chosen, **read.options}) if read.options else self.options
        for year, series, error in self.inputs.faults:
            if not LeftOut.by(self.options).covers(year, series):
                raise InputError(error)
        #: How the inputs were used, and what a reader of the results must know. ``prepare`` adds to both.
        self.notes, self.cautions = list(self.inputs.notes), list(self.inputs.cautions)
        #: The priors that are not defaults. ``parameters`` may consult them to centre another default.
        self.given_priors = {**preset.priors, **read.priors, **self.config.carried, **explicit}
        #: Given priors that are dropped, not refused, if these data and options have no such parameter.
        self.optional_priors = self.given_priors.keys() - explicit.keys()
        self.prepare()
        parameters = self._declared_parameters()
        for name in self.optional_priors - set(prior_names(parameters, self.coords)):
            del self.given_priors[name]
        self.inputs = with_record(read, [name for name in read.priors if name not in self.given_priors])
        self.cautions += self.inputs.cautions[len(read.cautions) :]
        self.priors = Priors(parameters, self.coords, self.given_priors)
        self.validate()

    # What a family supplies.

    @classmethod
    @abstractmethod
    def read(cls, sources: Sequence[Source], options: Any) -> Inputs:
        """Read and validate the user's tables."""

    @classmethod
    def read_stocks(cls, sources: Sequence[Source], options: Any) -> dict[str, Callable[..., Inputs]]:
        """For a batch: each stock's name in a long table, with a function that reads and validates its rows.

        If that function takes an argument, it is given the stock's own options.
        """
        raise InputError(f"The {cls.name} model has no batch form. A study can fit it to several data sets.")

    @abstractmethod
    def prepare(self) -> None:
        """From ``inputs`` and ``options``, set ``coords``, ``observations`` (through ``select``) and any arrays."""

    @abstractmethod
    def parameters(self) -> list[Parameter]:
        """The parameters, with defaults that scale with the data."""

    def validate(self) -> None:  # noqa: B027
        """Refuse priors that cannot go with these data or options."""

    @abstractmethod
    def build(self) -> "pm.Model":
        """A new PyMC model. Each parameter and output is a variable of the same name.

        An observed variable's first dimension is labelled with ``observations["label"]``, or some of them.
        """

    # What ``Model`` derives from the PyMC model. Each takes and gives all the draws at once, along the first axis.

    @abstractmethod
    def outputs(self) -> list[Quantity]:
        """Everything in the posterior that is not a parameter: latent states and derived quantities."""

    @abstractmethod
    def derive(self, draws: Draws) -> Draws:
        """The outputs, from draws of the parameters and latent states."""

    @abstractmethod
    def log_likelihood(self, draws: Draws) -> Array:
        """The log density of each observation in its own units, as (draws, observations)."""

    @abstractmethod
    def expected(self, draws: Draws) -> Array:
        """The model's central value for each observation, as (draws, observations)."""

    @abstractmethod
    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        """A replicate of each observation, as (draws, observations)."""

    @abstractmethod
    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        """Independent draws of the parameters and of any latent states, before any constraint."""

    @abstractmethod
    def total_log_likelihood(self, draws: Draws) -> Array:
        """The log weight that turns a draw from ``draw_prior`` into one from the posterior."""

    @abstractmethod
    def prior_weight(self, draws: Draws) -> Array:
        """For completed prior draws, the factor between 0 and 1 by which the model's constraints scale the prior."""

    @abstractmethod
    def extend(self, function: Callable[["pm.Model"], object]) -> Self:
        """A copy whose PyMC model is passed through ``function``."""

    # What a family may replace.

    def changes_of_variable(self) -> Iterator[Mapping[str, Callable[[Any], None]]]:
        """Better coordinates for NUTS, by name (see ``backend.coordinates``). Each set is tried in turn."""
        yield {}

    def for_sampler(self, sampler: str) -> Self:
        """The model that this sampler is to fit, where an option's default depends on the sampler."""
        return self

    def paper_method(self) -> PaperMethod | None:
        """The source paper's procedure for this model, if there is one. An ``InputError`` says why it cannot work.

        - ``ssra`` has ``rejection``. Nothing changes if a trial keeps 50 draws in a million. Otherwise ``sigma_obs`` is
          fixed at the surveys' year-to-year scatter, and then long series are thinned, to no fewer than five values.
        - ``cohort`` has ``least-squares``, with the mortalities fixed at their priors' medians, and the pregnancy rates
          known.
        - ``crab`` has ``iterated-sir``. If a trial's weights collapse, there is no process error, and all but ``b0``
          and ``q``, or all but ``b0``, are fixed at their priors' centres. The result shows the method, and is no
          assessment.
        - ``squirrel`` has ``least-squares``, with no process error, and normal errors.

        The fur seal papers' method is not a fit but bounds, so that raises the error. The other models give None.
        """
        if not self.paper_sampler:
            return None
        sampler = sampler_of(self, self.paper_sampler)
        return PaperMethod(sampler.name, f"The same model is fitted by the paper's method: {sampler.description}.")

    def further_priors(self) -> list[tuple[str, str, str]]:
        """Priors that may be given, but are not in ``priors`` until they are: each label, meaning and example."""
        return []

    @classmethod
    def template(cls) -> dict[str, str]:
        """Small CSV files of simulated numbers, by name, for a user to overwrite. ``read`` takes them as they are."""
        return {}

    def sampling_model(self) -> "pm.Model":
        """A second model with the same posterior, for NUTS alone. Edits cannot reach it, so an edit sets it aside."""
        return self.pymc

    def sampling_models(self) -> Iterator["pm.Model"]:
        yield self.sampling_model()

    def sampling_plans(self) -> Iterator[tuple["pm.Model", Mapping[str, Callable[[Any], None]]]]:
        for graph in [self.pymc] if self.changes else self.sampling_models():
            yield from ((graph, changes) for changes in self.changes_of_variable())

    def variable_values(self, draws: Draws) -> Draws:
        """The model's random variables that are not quantities, from those that are. A fit saves them for PyMC."""
        return variable_values(self.priors, draws, slice(None))

    def tuned_data(self, draws: Draws) -> Mapping[str, Array]:
        """From a pilot run's completed draws, new values for the numbers that tune the coordinates."""
        return {}

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """Where one chain starts, by name of random variable or new coordinate. Others are jittered."""
        return variable_values(self.priors, self.priors.starts(rng.uniform(0.1, 0.9, (1, len(self.priors.free)))))

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """Simulated inputs of the same design as this model's, and the completed prior draw that made them."""
        raise InputError(f"The {self.name} model cannot simulate data.")

    def files(self) -> dict[str, pd.DataFrame]:
        """The data in use, by file stem, as tables that ``read`` accepts. ``stockbayes simulate`` writes them."""
        return {name: table.drop(columns="place", errors="ignore") for name, table in self.inputs.tables.items()}

    def input_figures(self) -> Iterator[tuple[str, Any]]:
        """Captions with their figures, for inputs that a panel for each series would not show well."""
        yield from ()

    def project(self, draws: Draws, scenario: Any, rng: np.random.Generator) -> Any:
        """Carry completed draws forward under a ``Scenario``, as a ``Projection``. Users call ``Fit.project``."""
        raise InputError(f"The {self.name} model has no projection.")

    def simulator(self, draws: Draws, scenario: Any) -> Simulator | None:
        """Completed draws as populations that harvest rules can be run on; None for a family that has no such step."""
        return None

    def status(self, fit: Any) -> list[str]:
        """A few plain sentences on the state of the population."""
        return []

    def empirical_range(self, fit: Any) -> "EmpiricalRange | None":
        """Where a full assessment would put the final status, for a model whose errors against them are known."""
        return None

    def empirical_draws(self, draws: Draws, found: "EmpiricalRange") -> Draws:
        """Completed draws, moved so that their final status follows that range, for advice that counts it."""
        raise InputError(f"The {self.name} model cannot be projected from its empirical range.")

    def fit_cautions(self, fit: Any) -> list[str]:
        """What a reader must know about this particular result."""
        return []

    def support_findings(self, fit: Any) -> list[Finding]:
        """The family's own checks of whether the data support this result."""
        return []

    def landmarks(self) -> Landmarks:
        """Which quantities are the stock, its capacity and the headlines, for the shared checks of support."""
        return Landmarks()

    def pooled_series(self) -> Mapping[str, str]:
        """For series that are parts of one measurement, as a survey's ages are: the name of the whole."""
        return {}

    def indices(self) -> list[str]:
        """What a study's jackknife leaves out in turn, as ``exclude`` names it: the fitted series that are no catch."""
        wholes, measured = self.pooled_series(), self.observations.dropna(subset="value")
        names = dict.fromkeys(wholes.get(name, name) for name in measured["series"])
        return [name for name in names if name not in {"catch", "discards", "bycatch", "harvest"}]

    def standardised_errors(self, draws: Draws) -> Draws:
        """The process errors of completed draws, scaled to be standard normal before the data.

        Each key is the parameter that is their standard deviation or, for plain shocks, the latent quantity. Errors
        under any other key are not checked for size, and serve only the check of firm priors.
        """
        return {}

    def standardised_samples(self, draws: Draws) -> list[Array]:
        """For draws that all but coincide: each vector observation's expected values, over their sampling error."""
        return []

    def added_observations(self, draws: Draws, rng: np.random.Generator) -> dict[str, tuple[Array, Array, Array]]:
        """For each observed variable that the user has added: its data, its log likelihood and its replicates."""
        return {}

    def later_outputs(self, draws: Draws) -> dict[Quantity, Array]:
        """Outputs that are too slow for every proposal, from the final draws. An ``InputError`` becomes a caution."""
        return {}

    def further_columns(self, fit: Any) -> pd.DataFrame | None:
        """Columns to add to summary.csv and trajectory.csv, indexed by the labels of ``fit.reported``."""
        return None

    @classmethod
    def earlier_options(cls, saved: Mapping[str, Any]) -> Mapping[str, Any]:
        """The options that give the model of a fit which was saved, with ``saved``, before a default changed."""
        return {}

    def report_sections(self, fit: Any) -> list[Any]:
        """The family's own parts of the report, each a ``Section``, which follow the status."""
        return []

    def vector_scale(self) -> object:
        """Equal for models whose likelihoods of vector observations can be compared. The safe default: none can."""
        return self.name, self.options

    def series_label(self, series: str) -> str:
        """The axis label of a series of observations."""
        unit = self.inputs.units.get(series)
        return f"{series} ({unit})" if unit else series

    # Shared steps.

    @cached_property
    def pymc(self) -> "pm.Model":
        """The model as a plain ``pm.Model``."""
        return self.build()

    @cached_property
    def tamed(self) -> Self:
        """This model with no very vague prior, for a family that starts its chains at draws from the prior."""
        priors = {element.label: element.tamed for element in self.priors.elements}
        return self if priors == dict(self.priors) else self.replace(priors=priors)

    @property
    def climbs_first(self) -> bool:
        """Whether an optimiser carries each chain from its start towards the posterior, to save many steps of NUTS."""
        return False

    @property
    def edit(self) -> tuple[object, ...] | None:
        """The state of ``pymc`` if it has been edited directly."""
        return None

    def unedited(self) -> Self | None:
        """This model without a direct edit, if it can be built again."""
        return None

    @property
    def changes(self) -> list[str]:
        """How the user has changed the family's own PyMC model, in words."""
        return []

    @property
    def replaced_equations(self) -> list[str]:
        """The equations for which a user's class has its own, in the place of one that a family gave."""
        return [name for name in self.equations if _is_replaced(type(self), name)]

    @property
    def needs_stabilising(self) -> bool:
        """Whether the engine must wait for PyTensor's stabilising rewrites. Our own equations are written not to."""
        return bool(self.changes or self.added or self.replaced_equations) or not type(self).__module__.startswith(
            "stockbayes."
        )

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        declared = [
            Quantity(each.name, each.description, each.unit, (each.dim,) if each.dim else ())
            for each in self.priors.parameters.values()
        ]
        return {quantity.name: quantity for quantity in (*declared, *self.outputs())}

    def require_followed(self, surveys: bool = False) -> None:
        """Refuse to run the equations on, if the fit had an edit that they lack. ``surveys`` are to be simulated."""
        for name in self.edited_outputs:
            if surveys or not name.endswith("_expected"):
                raise InputError(
                    f"An edit of the PyMC model sets {name}, and the coming years cannot follow it. Replace the "
                    f"equation in a subclass instead; this family's are {', '.join(self.equations) or 'in its build'}."
                )

    def sampled_names(self) -> list[str]:
        return [*self.priors.parameters, *(name for name, each in self.quantities.items() if each.latent)]

    def select(self, observations: pd.DataFrame) -> pd.DataFrame:
        """Label all the observations and drop those that ``exclude`` names."""
        labelled = label_observations(observations)
        # A rule may name nothing but a cell that could not be read.
        faults = pd.DataFrame([fault[:2] for fault in self.inputs.faults if fault[1]], columns=["year", "series"])
        known = pd.concat([labelled[["year", "series"]], faults], ignore_index=True) if len(faults) else labelled
        excluded = excluded_rows(known, self.options.exclude).to_numpy()[: len(labelled)]
        for series, rows in labelled[excluded].groupby("series", sort=False):
            self.notes.append(f"Left out as asked: {series} in {year_spans(rows['year'].tolist())}.")
        return labelled[~excluded].reset_index(drop=True)

    def complete(self, draws: Draws) -> Draws:
        """Add the fixed parameters and the outputs to a sampler's draws, and drop its working variables."""
        size = len(next(iter(draws.values())))
        everything = self.priors.fixed_values(size) | draws
        with np.errstate(all="ignore"):
            everything |= self.derive(everything)
        return {name: everything[name] for name in self.quantities}

    def draw_possible(self, size: int, rng: np.random.Generator) -> Draws:
        """Up to ``size`` completed draws from the prior that the model's constraints allow; at least one."""
        batch, found = max(size, 200), list[Draws]()
        for _ in range(_POSSIBLE_DRAW_TRIES):
            draws = self.complete(self.draw_prior(batch, rng))
            with np.errstate(all="ignore"):
                accepted = rng.random(batch) < self.prior_weight(draws)
            found.append({name: values[accepted] for name, values in draws.items()})
            if (count := sum(len(next(iter(each.values()))) for each in found)) >= size:
                break
        if not count:
            raise InputError(f"No draw from the priors is possible. {self.impossible_hint}")
        return {name: np.concatenate([each[name] for each in found])[:size] for name in found[0]}

    def reported(self, draws: Draws) -> Draws:
        """The draws of each reported number, by label."""
        return {
            label: column
            for name, quantity in self.quantities.items()
            for label, _, column in quantity.columns(draws[name], self.coords)
        }

    def replace(
        self,
        data: Data | Inputs | None = None,
        priors: Mapping[str, object] | None = None,
        *,
        keep_defaults: bool = False,
        **options: Any,
    ) -> Self:
        """A model like this one with other data, priors or options.

        Default priors scale to the new data, unless ``keep_defaults`` holds them as they are here.

        Options that say how files are read, such as ``rows`` and ``stock``, can be changed only along with the data. A
        bad value in a row that was left out is refused when that row is brought back. The crab model alone checks the
        rows that ``exclude`` names from the start.
        """
        changed = priors or {}
        settings = asdict(self.options) | options
        if data is None and (stale := changed_reading_options(self.options, build_options(self.Options, settings))):
            raise InputError(f"The option {stale[0]} says how files are read. Give the data again along with it.")
        current = self.priors if keep_defaults else self.given_priors
        kept = {name: spec for name, spec in current.items() if name.partition("[")[0] not in changed}
        return self._like(self.inputs if data is None else data, changed, kept, settings)

    def _like(
        self,
        data: Data | Inputs,
        priors: Mapping[str, object],
        carried: Mapping[str, object],
        options: Mapping[str, Any],
    ) -> Self:
        """Every model that is made from this one comes from here."""
        return type(self)(data, priors, config=Config(carried=carried), **options)

    def refit(self, sampler: str | None, seed: int, settings: Mapping[str, Any]) -> Any:
        """``fit`` as one of many: no progress, and no warning, since the caller reports the verdict."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UntrustedFitWarning)
            return self.fit(sampler, seed=seed, progress=False, **settings)

    def __reduce__(self) -> tuple[Any, ...]:
        """A model travels to a worker as its description, without its graph."""
        priors = {label: prior.text() for label, prior in self.priors.items()}
        defaults = [element.label for element in self.priors.elements if element.is_default]
        return self.restore, (self.inputs, priors, defaults, asdict(self.options), self.config.preset)

    @classmethod
    def restore(
        cls,
        inputs: Inputs,
        priors: Mapping[str, str],
        defaults: Sequence[str],
        options: Mapping[str, Any],
        preset: str | None,
    ) -> Self:
        """A model with exactly these priors, remembering which of them were defaults."""
        model = cls(inputs, priors, **{**options, **cls.earlier_options(options)})
        model.config = Config(preset=preset)
        model.given_priors = {label: text for label, text in priors.items() if label not in defaults}
        model.priors.mark_defaults({*defaults, *(model.priors.keys() - priors.keys())})
        return model

    def without_observations_after(self, year: int) -> Self:
        """The model of the same years and catches that knows nothing observed after ``year``, for a hindcast."""
        later = self.observations.loc[self.observations["year"] > year, "label"]
        return self.replace(exclude=(*self.options.exclude, *later))

    def sampler_named(self, name: str | None) -> Sampler:
        return sampler_of(self, name or self.config.sampler.get("name") or self.samplers[0].name)

    def sampler_settings(self, sampler: Sampler, given: Mapping[str, object]) -> Any:
        """The sampler's settings, over those of the config file if it is for this sampler."""
        applies = self.config.sampler.get("name", sampler.name) == sampler.name
        configured = {k: v for k, v in self.config.sampler.items() if applies and k not in {"name", "seed"}}
        return build_options(sampler.settings, {**configured, **given}, f"{sampler.name} setting")

    @abstractmethod
    def fit(
        self, sampler: str | None = None, *, seed: int | None = None, progress: bool | None = None, **settings: object
    ) -> Any:
        """Run a sampler, and return a ``Fit``."""

    @abstractmethod
    def fit_after(self, earlier: Any, progress: Any = None) -> Any:
        """``fit``, given a fit that differs in its priors alone. Users call ``Fit.with_priors``."""

    @abstractmethod
    def draws_alone(self, sampler: str | None, seed: int, settings: Mapping[str, Any], tuning: Any = None) -> Samples:
        """The draws and verdict that ``refit`` would give, without the time that the rest of a ``Fit`` takes."""

    def _declared_parameters(self) -> list[Parameter]:
        return self.parameters()

    def _load(self, data: Data | Inputs) -> Inputs:
        if isinstance(data, Inputs):
            return data
        items = as_items(data)
        if len(items) == 1 and isinstance(items[0], str) and items[0] in self.examples and not Path(items[0]).is_file():
            return self.examples[items[0]]()
        return self.read(as_sources(items, list(self.examples)), self.options)

    def __repr__(self) -> str:
        lines = [f"{self.title}: {self.inputs.title}", f"{len(self.observations)} observations", repr(self.priors)]
        lines += [f"Assumed: {each}" for each in self.inputs.assumptions]
        return "\n".join([*lines, *self.notes, *(f"Caution: {caution}" for caution in self.cautions)])


def _is_replaced(kind: type, name: str) -> bool:
    # Its globals say where a function was written, even if it has taken another's name by ``functools.wraps``.
    if getattr(getattr(kind, name), "__globals__", {}).get("__name__", "").startswith("stockbayes."):
        return False
    owners = [each for each in kind.__mro__ if name in vars(each)]
    # A class that brings its own equation, where no family gave one, has replaced nothing.
    is_given = any(not getattr(vars(each)[name], "__isabstractmethod__", False) for each in owners[1:])
    return is_given or owners[0].__module__.startswith("stockbayes.")


def sampler_of(family: Definition | type[Definition], name: str) -> Sampler:
    by_name = {sampler.name: sampler for sampler in family.samplers}
    if name not in by_name:
        raise unknown_name(f"{family.name} sampler", name, by_name)
    return by_name[name]


def checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"The seed must be a whole number, zero or more, not {seed!r}.")
    return int(seed)
