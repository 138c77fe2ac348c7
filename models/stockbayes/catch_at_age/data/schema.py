"""The two tidy tables that every kind of input becomes. Numbers are in thousands, weights in kg and totals in tonnes.

``observations`` has a row for each value that the files give. Zeros stay, and missing values have no row.

    fleet   ``CATCH``, or a survey's name, which has none of , : & # [ ]
    year    a whole number
    age     a whole number; NaN unless ``kind`` is ``AT_AGE``
    kind    ``AT_AGE``; for the catch, ``TOTAL_CATCH``; for a survey, one of ``INDEX_KINDS``
    value   for a survey, already divided by its effort
    timing  the share of the year that has passed at the middle of a survey; NaN for the catch
    place   the cell, for messages

``biology`` has ``year``, ``age`` and each of ``BIOLOGY``, with no gap, for every year and age that the files cover.
"""

CATCH = "catch"
AT_AGE, TOTAL_CATCH = "at_age", "total_catch"
#: Spawning biomass, the biomass of all ages, and the biomass that the fishery's selectivity reaches.
INDEX_KINDS = ("ssb", "biomass", "fishable")

OBSERVATIONS = ("fleet", "year", "age", "kind", "value", "timing", "place")
#: ``m`` is natural mortality, per year. Two are the shares of F and of M that come before spawning.
BIOLOGY = (
    "stock_weight",
    "catch_weight",
    "maturity",
    "m",
    "f_before_spawning",
    "m_before_spawning",
    "landed_share",
    "landings_weight",
)
