"""What the two surplus production models share: a stock that is one number a year, with its reference points."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from stockbayes.core.errors import InputError
from stockbayes.core.landmarks import Landmarks
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Draws, Tensor, Values
from stockbayes.exports import lazy_method
from stockbayes.production.equations import SSRAEquations
from stockbayes.production.reference_points import peak_fault, searched_peak
from stockbayes.stock_model.surveyed import SurveyedStock


class SurplusModel(SSRAEquations, SurveyedStock):
    main_quantities = ("r", "K", "msy", "b_bmsy_final", "f_fmsy_final")
    main_trajectories = ("stock", "b_bmsy", "f_fmsy")
    pooled_parameters = ("r", "shape", "sigma_proc")
    status_quantities = ("b_bmsy_final", "f_fmsy_final")
    equations: ClassVar[Sequence[str]] = ("surplus", "step", "expected_index", "expected_abundance", "msy_points")
    #: The usual share of a year's catch that is taken in each of its steps.
    season: Sequence[float] = (1.0,)

    status = lazy_method("stockbayes.production.status:status_sentences")
    support_findings = lazy_method("stockbayes.production.status:support_findings")
    fit_cautions = lazy_method("stockbayes.production.status:fit_cautions")

    @cached_property
    def own_parameters(self) -> list[str]:
        """Those that a user's class has added."""
        return [name for name in self.priors.parameters if not re.fullmatch(SurveyedStock.prior_name_pattern, name)]

    @cached_property
    def process_names(self) -> list[str]:
        """The parameters that the process equations are given."""
        declared = self.priors.parameters
        return [
            name for name in ("r", "K", "shape", *self.own_parameters) if name in declared and not declared[name].dim
        ]

    def process_values(self, values: Values) -> dict[str, Tensor]:
        return {name: values[name] for name in self.process_names}

    @property
    def _has_replaced_process(self) -> bool:
        return not {"growth", "surplus", "step"}.isdisjoint(self.replaced_equations)

    @cached_property
    def searches_for_msy(self) -> bool:
        return self._has_replaced_process and "msy_points" not in self.replaced_equations

    def msy_points(self, values: Values) -> tuple[Tensor, Tensor]:
        """Bmsy, and Fmsy per year: where the catch that ``step`` can give for ever is largest."""
        share, fmsy = searched_peak(self, values) if self._has_replaced_process else self.curve_peak(values)
        return share * values["K"], fmsy

    def validate(self) -> None:
        super().validate()
        if self.searches_for_msy:
            self._require_peak(self.priors.starts(np.full((1, len(self.priors.free)), 0.5)))

    def _require_peak(self, draws: Draws) -> None:
        if fault := peak_fault(self, draws):
            raise InputError(fault)

    def simulator(self, draws: Draws, scenario: Any) -> Any:
        from stockbayes.production.simulator import SurplusSimulator

        self._require_peak(draws)
        return SurplusSimulator(self, draws, scenario)

    def landmarks(self) -> Landmarks:
        return replace(
            super().landmarks(),
            headlines=(*self.status_quantities, "msy", "stock"),
            scales=("K", "q"),
            states=("log_depletion", "productivity_shock"),
            open_priors={"initial_depletion": "Uniform(0.1, 1)"},
        )

    def outputs(self) -> list[Quantity]:
        msy = self.msy_quantities()
        return [
            *(msy[name] for name in ("msy", "bmsy", "fmsy")),
            Quantity("stock_final", f"stock at the start of {self.final_year}", self.unit),
            Quantity("depletion_final", f"stock / K in {self.final_year}"),
            *(msy[name] for name in ("b_bmsy_final", "f_fmsy_final")),
            Quantity("stock", "stock", self.unit, (YEAR,)),
            Quantity("depletion", "stock / K", "", (YEAR,)),
            *(msy[name] for name in ("b_bmsy", "f_fmsy")),
        ]
