"""Where the two importance samplers agree with NUTS on the Sakhalin data, and where their weights collapse.

More and more parameters are freed; the rest stay at their priors' centres.
Usage: python scripts/validation/crab_samplers.py
"""

import warnings

from stockbayes import UntrustedFitWarning
from stockbayes.crab.model import Crab
from stockbayes.crab.priors import centre
from stockbayes.report.numbers import estimate

FREED = (("b0", "q"), ("b0", "q", "l_inf", "k", "survey_size", "sigma_obs"))


def main() -> None:
    warnings.simplefilter("ignore", UntrustedFitWarning)
    full = Crab("sakhalin-crab", {"sigma_r": 0}, sexes="pooled", burn_in=0)
    for names in FREED:
        fixed = {each.label: centre(each.prior) for each in full.priors.free if each.parameter.name not in names}
        model = full.replace(priors=fixed, keep_defaults=True)
        print(f"{len(model.priors.free)} free parameters")
        for sampler in ("nuts", "adaptive-sir", "iterated-sir"):
            fit = model.fit(sampler, seed=1)
            print(f"  {sampler}: legal biomass in 2001 {estimate(fit['legal_biomass_final'], 't')}. {fit.verdict}")
    fit = Crab("sakhalin-crab").fit("adaptive-sir", seed=1, max_rounds=10, max_proposals=30_000)
    print(f"The default model by adaptive-sir: {estimate(fit['legal_biomass_final'], 't')}. {fit.verdict}")


if __name__ == "__main__":
    main()
