"""The option ``fishing="separable"``: F(y, a) = F(y) s(a), with a selectivity s for each block of years.

This is the model of Fournier & Archibald (1982). Only the one F(y) walks, and it is Fbar.
"""

from types import SimpleNamespace

import numpy as np

from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.core import maths
from stockbayes.core.errors import InputError
from stockbayes.core.types import Tensor


class SeparableFishing(AgeEquations):
    @property
    def is_separable(self) -> bool:
        return self.options.fishing == "separable"

    def prepare(self) -> None:
        super().prepare()
        if not self.is_separable:
            if self.options.selectivity_blocks:
                raise InputError("selectivity_blocks needs fishing=separable. In the walk, selectivity changes yearly.")
            return
        known = self.inputs.tables["observations"]["year"]
        for year in self.options.selectivity_blocks:
            if not known.min() <= year <= known.max():
                raise InputError(
                    f"selectivity_blocks: {year} is outside the data's years, {known.min()}-{known.max()}."
                )
        later = sorted({year for year in self.options.selectivity_blocks if self.years[0] < year <= self.final_year})
        self.coords["block"] = [f"from {year}" for year in (self.years[0], *later)]
        #: By year, its place in ``block``.
        self.block = np.searchsorted(later, self.years, side="right")

        #: The ages' groups, and the place among them of the one whose selectivity the others are measured against.
        self.selected_groups = list(self.coords["f_group"])
        self.reference_group = int(self.f_group[self.stock.fbar_ages[-1] - self.ages[0]])
        others = [group for at, group in enumerate(self.selected_groups) if at != self.reference_group]
        blocks = [f" {block}" for block in self.coords["block"]] if later else [""]
        if others:
            self.coords["selected"] = [f"{group}{block}" for block in blocks for group in others]
        self.coords["f_group"] = self.coords["f_step_group"] = ["Fbar"]
        self.f_step_group = np.zeros(1, int)

    def fishing_mortality(self, walked: Tensor, p: SimpleNamespace) -> Tensor:
        if not self.is_separable:
            return super().fishing_mortality(walked, p)
        selectivity = self._selectivity(p) * (self.f_group >= 0)
        return walked[..., 0, None] * (selectivity / self.fbar(selectivity)[..., None])

    def _selectivity(self, p: SimpleNamespace) -> Tensor:
        if self.options.selectivity == "logistic":
            half, spread = p.age_50[self.block, None], p.age_50_to_95[self.block, None]
            return maths.logistic(np.log(19) * (self.ages - half) / spread)
        is_reference = self.f_group == self.reference_group
        if "selected" not in self.coords:
            return is_reference * 1.0
        among_others = (self.f_group - (self.f_group >= self.reference_group)).clip(0)
        places = self.block[:, None] * (len(self.selected_groups) - 1) + among_others
        return p.selectivity_ratio[places] * ~is_reference + is_reference
