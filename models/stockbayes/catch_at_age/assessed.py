"""What follows a catch-at-age fit: its reference points, its forecasts and its part of the report."""

from typing import Any

import numpy as np

from stockbayes.catch_at_age.management.settings import AgeScenario, asked_recruitment_years, stated_points
from stockbayes.catch_at_age.separable import SeparableFishing
from stockbayes.core.types import Draws
from stockbayes.exports import lazy_method


class AssessedAges(SeparableFishing):
    Scenario = AgeScenario
    main_quantities = ("ssb_final", "fbar_final", "recruits_final", "b_bmsy_final", "f_fmsy_final")
    status_quantities = ("b_bmsy_final", "f_fmsy_final")
    catch_notes = ("The catch counts any discards that the files' catch does.",)

    later_outputs = lazy_method("stockbayes.catch_at_age.management.reference_points:reference_outputs")
    simulator = lazy_method("stockbayes.catch_at_age.management.operating_model:AgeOperatingModel")
    status = lazy_method("stockbayes.catch_at_age.presentation.status:status_sentences")
    fit_cautions = lazy_method("stockbayes.catch_at_age.presentation.cautions:fit_cautions")
    support_findings = lazy_method("stockbayes.catch_at_age.presentation.cautions:support_findings")
    report_sections = lazy_method("stockbayes.catch_at_age.presentation.sections:report_sections")

    def prepare(self) -> None:
        """These options act only after sampling, so a bad one is refused now."""
        super().prepare()
        stated_points(self.options)
        if not set(asked_recruitment_years(self)) & set(range(self.years[0], self.final_year + 1)):
            self.cautions.append("None of the recruitment_years is fitted, so the recent years stand in for them.")

    def project(self, draws: Draws, scenario: Any, rng: np.random.Generator) -> Any:
        """With no surveys, which take time to set up and are not needed."""
        from stockbayes.advice.projection import run_scenario
        from stockbayes.catch_at_age.management.simulator import AgeSimulator

        return run_scenario(AgeSimulator(self, draws, scenario), draws, rng)
