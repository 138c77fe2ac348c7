"""What the crab model reports: Mikheev (2003), eqs 22-31, and the state from which a projection starts."""

from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.crab.design import CrabDesign

#: The yearly outputs that are attributes of a ``Season``, with their meanings and units.
OF_SEASON = {
    "legal_biomass": ("legal male biomass", "t"),
    "legal_numbers": ("legal males", "animals"),
    "fishable_biomass": ("biomass of males large enough to keep", "t"),
    "spawning_biomass": ("spawning biomass", "t"),
    "mature_male_biomass": ("mature male biomass", "t"),
    "recruit_biomass": ("biomass of males just large enough to keep", "t"),
    "catch": ("catch", "t"),
    "exploitation_rate": ("catch / fishable biomass", ""),
}
FINAL = ("legal_biomass", "depletion", "exploitation_rate")


def derived_quantities(model: CrabDesign) -> list[Quantity]:
    yearly = OF_SEASON | {
        "depletion": ("legal biomass / unfished", ""),
        "fishing_mortality": ("fishing mortality when fully selected", "per year"),
        "female_share": ("share of females" + (" among recruits" if model.stock.groups == 2 else ""), ""),
        "recruitment_factor": ("recruitment / its expected value", ""),
    }
    if "mortality_deviation" in model.latent_shapes:
        yearly["mortality_factor"] = ("natural mortality / its usual value", "")
    if "discards" in model.tables:
        yearly["discards"] = ("catch put back by the fishery", "t")
    if model.stock.bycatch:
        yearly["bycatch_deaths"] = ("bycatch that dies", "t")
    if not model.reported_catch.empty:
        yearly["unreported_catch"] = ("estimated less reported catch", "t")
    final = model.stock.years[-1]
    quantities = [Quantity(f"{name}_final", f"{yearly[name][0]} in {final}", yearly[name][1]) for name in FINAL]
    quantities.append(Quantity("mean_legal_weight", "mean weight of a legal male", "g"))
    if model.stock.bycatch:
        quantities.append(Quantity("bycatch_rate", "share of the selected taken", "", (YEAR, "bycatch")))
        quantities.append(Quantity("recent_bycatch_rate", "recent share of the selected taken", "", ("bycatch",)))
    if model.options.scale_by == "alpha_r":
        quantities.append(Quantity("b0", "unfished legal biomass", "t"))
    elif model.has_ricker_larvae:
        quantities.append(Quantity("alpha_r", "larval mortality for each larva", "per year", reported=False))
    return [
        *quantities,
        *(Quantity(name, meaning, unit, (YEAR,)) for name, (meaning, unit) in yearly.items()),
        Quantity("numbers", "numbers at size as the fishery opens", "animals", (YEAR, "sex", "size")),
        Quantity("male_recruits", "new males", "animals", (YEAR,), reported=False),
        Quantity("survivors", f"numbers at size at the end of {final}", "animals", ("group", "size")),
        Quantity("spawn", f"eggs, or spawning biomass, at the end of {final}", reported=False),
        Quantity("unfished_entrants", "recruits in an unfished year; with eq 11 as printed, eggs", reported=False),
    ]
