"""The parameters and their priors.

Biological defaults are centred on Mikheev's (2003) priors, with sizes scaled by the legal size. Where he prints none,
the prior is ours, and is not centred on his estimate in Table 3.

The log sd of ``q`` and ``effort`` is 1, or 1.5 if a catch or an effort is known. With neither, the typical effort is
the paper's 150,000 traps. With ``lifespan=estimated``, ``a_k`` has the paper's prior of 20 (17-25).

The prior of ``a0`` is capped only if mortality follows age. Without the cap the posterior can have a second peak, at a
mortality of age 0 of over 100 a year, and NUTS does not converge.
"""

import math

import numpy as np
import pandas as pd

from stockbayes.core.config import Preset
from stockbayes.core.errors import InputError
from stockbayes.crab.data.columns import DISCARDS, FISHERY, TOTAL, amount
from stockbayes.crab.data.stock import LONGEST_LIFE, PAPER_LEGAL_SIZE
from stockbayes.crab.design import CrabDesign
from stockbayes.priors.parameters import UNIT, Parameter, Priors
from stockbayes.priors.prior import Prior, lognormal

_PAPER_EFFORT = 150_000.0
#: The yearly fishing mortality that the default q gives at the typical effort.
_TYPICAL_F = 0.2
#: Table 3's allometry for males and females, in grams from millimetres.
_WEIGHT_A, _WEIGHT_B = [0.0018, 0.0107], [2.7784, 2.3810]
_ZERO = (0.0,)
FEMALE_SHARE = Parameter("mean_female_share", "mean share of females", "", "LogitNormal(0, 0.4)", UNIT)
#: A survey that states its errors gets no more than this beyond them. With more, other data could silence it.
MOST_EXTRA_ERROR = 0.3
#: The shares that die of the fishery's discards and of bycatch, where the data give none.
ASSUMED_MORTALITY = {"discards": 0.2, "bycatch": 1.0}
#: Eq 10 puts the mortality of age 0 at about -1 / a0. Near that pole only the few largest larvae survive, which mimics
#: faster growth and gives the posterior a second mode. So the prior stops where the paper's own range does.
_A0, _LATEST_A0 = Prior("Normal", (-0.15, 0.05)), -0.05
#: The order of magnitude of alpha_r times b0, by whether eq 11 is as printed.
_EGG_CROWDING = {False: 1e-7, True: 1.0}


def _ranged(start: float, low: float, high: float) -> str:
    """Step 2 of section 1.3 makes the standard deviation half of the stated range."""
    return f"TruncatedNormal({start}, {(high - low) / 2:.6g}, {low}, {high})"


MIKHEEV_2003 = Preset(
    "the paper's priors, in cm, with its pooled sexes and its likelihood; the small noise terms are from its Table 3",
    priors={
        "fecundity": _ranged(77_750, 17_860, 136_520),
        "mean_female_share": _ranged(0.5, 0.3, 0.75),
        "k": _ranged(0.25, 0.15, 0.35),
        "a0": _ranged(-0.15, -0.25, -0.05),
        "l_inf": _ranged(18.5, 17, 21),
        "a_m": _ranged(7, 6, 8),
        "l_m": _ranged(11, 10, 12),
        "effort": _ranged(150_000, 50_000, 300_000),
        "l_v": _ranged(7, 4, 10),
        "l_s": _ranged(15, 8, 22),
        "l_c": _ranged(13, 11, 15),
        "sigma_n": 0.01,
        "sigma_moult": 0.0444,
        "sigma_moult_slope": 0.0025,
        "sigma_female_share": 0.023,
    },
    options={"sexes": "pooled", "errors": "normal", "size_unit": "cm"},
)
MIKHEEV_2003_PRINTED = Preset(
    "mikheev-2003 with every equation as printed, an estimated lifespan, and the paper's start",
    priors={**MIKHEEV_2003.priors, "sigma_r": 0.0004},
    options={
        **MIKHEEV_2003.options,
        "printed_forms": ("eq2", "eq3", "eq8", "eq11", "eq14", "eq15", "eq16"),
        **{"lifespan": "estimated", "start": "composition", "burn_in": 50, "scale_by": "alpha_r"},
    },
)
PRESETS = {
    "mikheev-2003": MIKHEEV_2003,
    "mikheev-2003-printed": MIKHEEV_2003_PRINTED,
    "first-release": Preset("the first release's defaults", options={"conventions": "first-release"}),
    "uncapped-a0": Preset("an earlier default prior of a0, which reaches up to 0", priors={"a0": _A0}),
}


def centre(prior: Prior) -> float:
    """A typical value, found without SciPy for the usual kinds."""
    if prior.is_fixed or prior.kind in {"Normal", "LogNormal"}:
        value = math.exp(prior.parameters[0]) if prior.kind == "LogNormal" else prior.parameters[0]
        if prior.is_fixed or prior.support[0] < value < prior.support[1]:
            return value
    return float(prior.quantile(0.5))


def _typical(values: pd.Series) -> float | None:
    positive = values[values > 0]
    return float(np.exp(np.log(positive).mean())) if len(positive) else None


class DefaultPriors:
    """The parameters that a model's data and options call for."""

    def __init__(self, model: CrabDesign) -> None:
        self.model, self.stock, self.options = model, model.stock, model.options
        self.unit, self.scale = model.stock.size_unit, model.stock.size_scale
        self.larval = self.options.recruitment == "larval"

    def all(self) -> list[Parameter]:
        if "alpha_r" in self.model.given_priors.keys() - self.model.optional_priors and self.options.scale_by == "b0":
            raise InputError("alpha_r follows from b0. To give it a prior of its own, set scale_by=alpha_r.")
        timing = self._timing()
        fishing, effort = self._scale_and_effort(self._centre(timing[2]))
        parts = (
            fishing,
            self._life(),
            self._recruitment(),
            self._gear(),
            self._other_gear(),
            timing,
            self._errors(),
            effort,
        )
        return [each for part in parts for each in part if each.dim is None or self.model.coords[each.dim]]

    def _centre(self, parameter: Parameter) -> float:
        given = {name: spec for name, spec in self.model.given_priors.items() if name == parameter.name}
        return centre(Priors([parameter], {}, given).elements[0].central)

    def _size(self, name: str, meaning: str, centimetres: float, sigma: float, dim: str | None = None) -> Parameter:
        return Parameter(name, meaning, self.unit, lognormal(centimetres * self.scale, sigma), dim=dim)

    def _size_by_sex(self, name: str, meaning: str, centimetres: float, sigma: float, female: float) -> Parameter:
        priors = [lognormal(centimetres * self.scale, sigma), lognormal(female * self.scale, max(sigma, 0.15))]
        return Parameter(name, meaning, self.unit, priors[: self.stock.groups], dim="group")

    def _slope(self, name: str, meaning: str, per_centimetre: float, dim: str | None = None) -> Parameter:
        return Parameter(name, meaning, f"per {self.unit}", lognormal(per_centimetre / self.scale, 0.5), dim=dim)

    def _life(self) -> list[Parameter]:
        tables = self.stock.tables
        by_age = "mortality" not in tables and self.options.mortality == "age"
        needs_key = self.larval or by_age
        parameters = []
        if needs_key or "growth" not in tables:
            parameters += [
                self._size_by_sex("l_inf", "asymptotic size", 18.5, 0.06, female=15),
                Parameter("k", "growth coefficient", "per year", lognormal(0.25, 0.2), dim="group"),
                self._size("sigma_0", "spread of size at age 0", 1.0, 0.25),
            ]
        if needs_key:
            is_capped = by_age and self.options.conventions != "first-release"
            a0 = _A0.within(-math.inf, _LATEST_A0) if is_capped else _A0
            parameters.append(Parameter("a0", "age at size zero", "years", a0, (-math.inf, 0.0)))
        if needs_key and self.options.lifespan == "estimated":
            parameters.append(
                Parameter(
                    "a_k",
                    "lifespan",
                    "years",
                    _ranged(20, 17, LONGEST_LIFE),
                    (1.0, len(self.stock.ages)),
                    closed=(len(self.stock.ages),),
                )
            )
        if by_age:
            parameters.append(Parameter("a_m", "age at maturity", "years", lognormal(7, 0.07)))
        elif "mortality" not in tables:
            parameters.append(Parameter("m", "natural mortality", "per year", lognormal(0.25, 0.3), dim="group"))
        parameters.append(Parameter("m_factor", "factor on natural mortality", "", lognormal(1, 1), dim="block"))
        drift = lognormal(0.2, 0.5) if self.model.trusted_surveys else 0.0
        parameters += [
            Parameter("sigma_m", "drift of natural mortality", "log units", drift, closed=_ZERO),
            Parameter("rho_m", "correlation of one year's mortality with the next", "", 0.8, (-1.0, 1.0)),
        ]
        if "moult" not in tables:
            parameters += [
                self._size_by_sex("moult_size", "size at which half moult in a year", 13, 0.2, female=13),
                self._slope("moult_slope", "fall of moulting with size, beta", 0.5),
                Parameter("sigma_moult", "yearly noise in moulting's log alpha", "", 0.0, closed=_ZERO),
                Parameter(
                    "sigma_moult_slope",
                    "yearly noise in the fall of moulting with size",
                    f"per {self.unit}",
                    0.0,
                    closed=_ZERO,
                ),
            ]
        if "maturity" not in tables:
            parameters.append(self._size_by_sex("l_m", "size at maturity", 11, 0.05, female=10))
        if "weight" not in tables:
            parameters += [
                Parameter("weight_a", "weight of an animal of 1 mm", "g", _WEIGHT_A, dim="sex"),
                Parameter("weight_b", "power of size in weight", "", _WEIGHT_B, dim="sex"),
            ]
        return parameters

    def _recruitment(self) -> list[Parameter]:
        if self.stock.crowded_by_class:
            parameters = [Parameter("fecundity", "eggs of a mature female", "", lognormal(77_750, 0.3))]
        elif self.larval:
            # Here fecundity only turns b0 into alpha_r, so no data can inform it.
            parameters = [
                Parameter("fecundity", "eggs of a mature female", "", 77_750),
                Parameter(
                    "compensation", "larval deaths from crowding when unfished", "log units", lognormal(1.5, 0.3)
                ),
            ]
        else:
            edges = self.stock.grid.edges
            span = edges[self.stock.recruit_classes] - edges[0]
            middle = f"Normal({edges[0] + span / 3:.6g}, {span / 4:.6g})"
            parameters = [
                Parameter("steepness", "recruitment at a fifth of the spawners", "", 1.0, (0.2, 1.0), closed=(1.0,)),
                Parameter("recruit_size", "commonest size of recruits", self.unit, middle),
                Parameter("recruit_spread", "spread of the recruits' sizes", self.unit, lognormal(span / 4, 0.4)),
            ]
        sex_noise = 0.0 if self.larval else lognormal(0.05, 0.5)
        # A prior on their share brings the females back, unless males alone were asked for.
        asked = {"mean_female_share", "sigma_female_share"} & (
            self.model.given_priors.keys() - self.model.optional_priors
        )
        if self.stock.sexes != "male" or (asked and self.options.sexes == "auto"):
            parameters += [
                FEMALE_SHARE,
                Parameter("sigma_female_share", "yearly noise in the share of females", "", sex_noise, closed=_ZERO),
            ]
        if self.options.start == "free":
            parameters.append(
                Parameter("sigma_start", "spread of the first numbers about equilibrium", "log units", 1.0)
            )
        return [
            *parameters,
            Parameter("sigma_r", "process error on recruits", "log units", lognormal(0.6, 0.4), closed=_ZERO),
            Parameter("rho_r", "correlation of one year's recruits with the next", "", 0.0, (-1.0, 1.0)),
            Parameter("sigma_n", "process error on size classes", "log units", 0.0, closed=_ZERO),
        ]

    def _gear(self) -> list[Parameter]:
        if self.options.fishery_selectivity == "ramp":
            parameters = [
                self._size("l_v", "size at which traps begin to catch", 7, 0.22),
                self._size("l_s", "size at which traps catch fully", 15, 0.25),
            ]
        else:
            parameters = [
                self._size("fishery_size", "size half selected by the fishery", 13, 0.15),
                self._slope("fishery_slope", "rise of the fishery's selectivity", 2),
            ]
        return [
            *parameters,
            Parameter("l_c", "smallest size kept", self.unit, self.stock.legal_size),
            Parameter(
                "discard_mortality", "share that die when put back", "", self._handling("discards"), UNIT, closed=UNIT
            ),
            self._size("survey_size", "size half selected by a survey", 9, 0.3, "survey"),
            self._slope("survey_slope", "rise of a survey's selectivity", 1, "survey"),
            Parameter(
                "female_availability", "a survey's catch of females over males", "", self._females(), dim="survey"
            ),
        ]

    def _handling(self, table: str, fleet: str | None = None) -> float:
        """The share that die of being caught, from the data's own column."""
        if (rows := self.model.tables.get(table)) is None:
            return 0.0
        stated = rows.loc[(rows["fleet"] == fleet) | (fleet is None)].dropna(subset="discard_mortality")
        if stated["discard_mortality"].nunique() > 1:
            raise InputError(
                f"{stated['place'].iloc[0]}: 'discard_mortality' differs within one fleet. Give one value."
            )
        return float(next(iter(stated["discard_mortality"]), ASSUMED_MORTALITY[table]))

    def _other_gear(self) -> list[Parameter]:
        """Retention, the fishery's females, the bycatch fleets, and the blocks of years."""
        handled = self.model.design[self.model.design["fleet"].isin([TOTAL, DISCARDS])]
        females = handled[handled["sex"] != "male"]
        parameters = []
        if self.options.retention == "logistic":
            parameters += [
                self._size("retention_size", "size at which half are kept", PAPER_LEGAL_SIZE, 0.05),
                self._slope("retention_slope", "rise of the share kept", 4),
            ]
        if len(females) and self.stock.groups == 2:
            # One total for both sexes cannot tell females from small males.
            factor = (
                lognormal(0.5, 1.5) if (females["sex"] == "female").any() or (females["kind"] == "sizes").any() else 1.0
            )
            parameters.append(Parameter("female_contact", "the fishery's catch of females over males", "", factor))
            if (females["kind"] == "sizes").any():
                parameters += [
                    self._size("female_fishery_size", "size at which it half selects females", 10, 0.2),
                    self._slope("female_fishery_slope", "rise of that selectivity", 2),
                ]
        handling = [self._handling("bycatch", fleet) for fleet in self.stock.bycatch.fleets]
        return [
            *parameters,
            self._size("bycatch_size", "size half selected as bycatch", 11, 0.2, "bycatch_fleet"),
            self._slope("bycatch_slope", "rise of a bycatch fleet's selectivity", 0.7, "bycatch_fleet"),
            Parameter("bycatch_mortality", "share of a bycatch that dies", "", handling, UNIT, "bycatch_fleet", UNIT),
            Parameter(
                "size_factor", "factor on the size half selected", "", lognormal(1, 0.15), dim="selectivity_block"
            ),
            Parameter(
                "slope_factor", "factor on the rise of selectivity", "", lognormal(1, 0.4), dim="selectivity_block"
            ),
            Parameter("q_factor", "factor on catchability", "", lognormal(1, 0.5), dim="catchability_block"),
        ]

    def _females(self) -> list[object]:
        rows = self.model.design
        sees_females = set(rows.loc[(rows["sex"] != "male") & (self.stock.sexes != "male"), "fleet"])
        return [lognormal(1, 0.5) if survey in sees_females else 1.0 for survey in self.model.coords["survey"]]

    def _timing(self) -> list[Parameter]:
        larval_period, closed = (0.12, ()) if self.larval else (0.0, _ZERO)
        return [
            Parameter("larval_period", "time from hatching to the moult", "years", larval_period, UNIT, closed=closed),
            Parameter("fishery_delay", "time from the moult to the fishery", "years", 0.0, UNIT, closed=_ZERO),
            Parameter("fishing_period", "length of the fishery", "years", 0.6, UNIT, closed=(1.0,)),
            Parameter("survey_time", "time from the moult to a survey", "years", 0.15, UNIT, "survey", _ZERO),
        ]

    def _errors(self) -> list[Parameter]:
        kinds = self.model.series_kinds
        medians = {"index": 0.2, "mean_size": 0.03, "legal_weight": 0.05, "mean_legal_weight": 0.05, "sizes": 0.5}
        share = 0.2 if self.options.errors == "normal" else 0.3
        noise = [lognormal(medians.get(kinds[name], share), 0.6) for name in self.model.coords["series"]]
        noise = [
            prior.within(0, MOST_EXTRA_ERROR) if name in self.model.trusted_surveys else prior
            for name, prior in zip(self.model.coords["series"], noise, strict=True)
        ]
        of_eq_2 = {"sigma_c": "index", "sigma_l": "frequencies"} if "eq2" in self.options.printed_forms else {}
        return [
            *(
                Parameter(name, f"eq 2's noise on the {of}", "log units", 0.1, closed=_ZERO)
                for name, of in of_eq_2.items()
            ),
            Parameter(
                "sigma_obs", "observation error beyond the stated", "relative", noise, dim="series", closed=_ZERO
            ),
            Parameter("theta", "weight of a size sample", "", lognormal(1, 1.5), dim="composition"),
        ]

    def _legal_tonnes(self) -> float:
        """Roughly what one legal male weighs."""
        stock, size = self.stock, 1.1 * self.stock.legal_size
        if "weight" in stock.tables:
            return float(np.interp(size, stock.grid.middle, stock.tables["weight"][0, 0])) / 1e6
        return _WEIGHT_A[0] * (size * stock.millimetres_per_unit) ** _WEIGHT_B[0] / 1e6

    def _index_tonnes(self, fleet: str) -> float | None:
        rows = self.model.design.query("kind == 'index' and fleet == @fleet")
        if rows.empty:
            return None
        counts, size = amount(rows["unit"].iloc[0]) or ("count", 1.0)
        return (_typical(rows["value"]) or 1.0) * size * (1.0 if counts == "mass" else self._legal_tonnes())

    def _scale_and_effort(self, fishing_period: float) -> tuple[list[Parameter], list[Parameter]]:
        """b0, q and effort are centred so that they agree with one another, and with the size of the data."""
        model = self.model
        catches = model.reported_catch["catch"] * np.where(model.reported_catch["unit"] == "t", 1, self._legal_tonnes())
        catch, cpue, known = _typical(catches), self._index_tonnes(FISHERY), _typical(model.known_effort)
        effort = known or (1.0 if cpue is None else catch / cpue if catch else _PAPER_EFFORT)
        effort = self._centre(Parameter("effort", "", "", lognormal(effort, 1), closed=_ZERO)) or effort
        spread = 1.5 if catch or known else 1.0
        per_effort = f"per year for a unit of effort ({model.effort_unit})"
        q = Parameter("q", "catchability", per_effort, lognormal(_TYPICAL_F / fishing_period / effort, spread))
        surveys = [self._index_tonnes(survey) for survey in model.coords["indexed_survey"]]
        if catch or cpue:
            b0 = 2 * (catch or (cpue or 0) * effort) / (self._centre(q) * effort * fishing_period)
        else:
            b0 = next(filter(None, surveys), 1000.0)
        scale = Parameter("b0", "unfished legal biomass", "t", lognormal(b0, 2))
        if self.options.scale_by == "alpha_r":
            scale = Parameter(
                "alpha_r",
                "larval mortality for each larva",
                "per year",
                lognormal(_EGG_CROWDING[self.stock.crowded_by_class] / b0, 4),
            )
        else:
            b0 = self._centre(scale)
        q_survey = [lognormal(index / b0 if index else 1.0, 3) for index in surveys]
        parameters = [scale, q, Parameter("q_survey", "a survey's catchability", "", q_survey, dim="indexed_survey")]
        if FISHERY in model.indexed_fleets:
            # Effort data need not be in the unit that the index is per.
            ratio = lognormal(cpue * effort / catch if cpue and catch else 1.0, 3) if known else 1.0
            parameters.append(Parameter("cpue_scale", "the fishery's index over its catch per effort", "", ratio))
        if self.options.start == "fished":
            parameters.append(
                Parameter("initial_effort", "effort before the data", model.effort_unit, lognormal(effort, 1))
            )
        yearly = [model.known_effort.get(year, lognormal(effort, spread)) for year in self.stock.years]
        return parameters, [Parameter("effort", "fishing effort", model.effort_unit, yearly, dim="year", closed=_ZERO)]
