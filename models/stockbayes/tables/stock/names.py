"""What a header, a label or a file's name says that its numbers are."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

from stockbayes.tables.headers import STOCK_NAMES, Vocabulary, normalise, words
from stockbayes.tables.rivals import any_of
from stockbayes.tables.splits import ALTERNATIVE, split_named
from stockbayes.tables.table import Column
from stockbayes.tables.units import is_rate, split_unit

type Kind = Literal["catch", "effort", "index", "abundance"]
type ErrorKind = Literal["se", "cv", "log_se"]
KINDS, ERROR_KINDS = get_args(Kind.__value__), get_args(ErrorKind.__value__)
#: The roles that make a column a catch.
CATCHES = ("catch", "total", "landings", "discards")

VOCABULARY = Vocabulary(
    {
        "catch": (
            *("catches", "total catch", "landings", "harvest", "removals", "yield", "ct"),
            *("вылов", "улов", "уловы", "добыча", "изъятие", "общий вылов"),
        ),
        "abundance": ("population", "population size", "biomass", "численность", "биомасса"),
        "index": ("indices", "cpue", "lpue", "bt", "catch rate", "relative abundance", "индекс"),
        "effort": ("fishing effort", "eff", "усилие", "усилия"),
        "value": ("values", "obs", "observed", "observation", "data", "estimate", "amount", "tsvalue", "значение"),
        "stock": STOCK_NAMES,
        "series": ("fleet", "index name", "survey name"),
        "time": ("date", "decimal year", "tsyear", "дата", "время"),
    },
    keys=("year", "time"),
    patterns={
        "time": r"(time|year)_?[cie](_?\d+)*|(time|year|yr|date)_(?!class).+|year\d"
        r"|(?!start|end|int|min|max|first|last|assessment|base|ref|number|n_).+(?<!_per)_(year|yr|date)",
        "catch": r"obs_?c",
        "index": r"obs_?i(_?\d+)*",
        "effort": r"obs_?e",
    },
    offered=(*CATCHES, "low", "high", *KINDS, *ERROR_KINDS, "series", "stock", "time", "value"),
)


_CATCH = any_of("catch catches landings landing landed removals вылов выловы улов уловы добыча изъятие vylov ulov")
_SURVEY = any_of("survey surveys съемка съемки")
_EFFORT = any_of("effort efforts усилие усилия усилий")
#: Units of effort that name nothing else, and those that may as well name a fleet.
_TIME_FISHED = any_of(
    "days hours hrs hr trips hauls tows sets lifts potlifts traplifts kwdays seadays soak nights судосутки судосуток "
    "сутки суток дни дней часы часов час ч тралений траления заметов постановок рейсов ловушкосутки"
)
_GEAR_COUNTS = any_of("hooks traps pots boats vessels fishers fishermen licences крючков ловушек судов")
_GEAR = _GEAR_COUNTS | any_of("hook trap pot boat vessel судо ловушко")
_PER = any_of("per на")
_COUNT_WORDS = any_of("number no n num nb of count thousand thousands million millions число количество кол во тыс")
#: Words of an effort's header that say nothing of whose effort it is.
_PLAIN = any_of(
    "total nominal effective standardised standardized std annual fishing fished at sea in kw hp gt grt "
    "day hour unit units relative index промысловое промысловые общее лова промысла "
    "value obs obse e c eff ct yield harvest t kg tonnes tons"
)
#: Words that make a column a statistic or a companion of a series, not a series.
_COMPANION = re.compile(
    r"(?:^|_)(?:lower|upper|lo|hi|low|high(?!_seas?)|lci|uci|lcl|ucl|ci|min|max|var|variance|error|err|n|id|notes?"
    r"|comments?|source|units?(?!_effort)(?!_of_effort)|limit|quota|month|type|name|log|ln|fit|fitted|predicted|resid(uals?)?|rse|abc|acl|ofl|(ex|im)ports?|of_which"
    r"|tac|advice|advised|ref|reference|vuln|price|revenue|share|percent|pct|proportion|cumulative"
    r"|timing|date|at_age|stdevfac[cie]?|оду|квота|цена|доля)\d*(?:_|$)"
)
#: Other things that are measured, and so may have errors of their own.
_MEASURED = any_of(
    "depth temp temperature sst nao amo pdo enso upwelling rain rainfall salinity climate condition length recruit "
    "recruits recruitment prop"
)
#: One age, or the young. A plus group is most of the stock.
_YOUNG = re.compile(
    r"(^|_)(age_?[0-2](?!_?(\d|\+|p(lus)?(_|$)|to|and))|[01]_?(group|gp)|yoy|(pre_?)?recruit(s|ment)?|juv(enile)?s?"
    r"|spat|smolts?|молод[ьи]|пополнени[ея])(_|$)"
)
#: What an assessment puts out, or assumes.
_OUTPUT = re.compile(r"msy|(^|_)(f|m|z|u|ssb|tsb|[bf]_?(lim|pa|trigger|0)|depletion|status|mortality|weight)(_|$)")
#: Words for the catch that may as well mean something else, and so count only where no column has a surer one.
_LIKE_CATCH = re.compile(
    r"((annual|yearly|total|reported)_)*(captur[ae]s?|desembarques?|d[ée]barquements?|prises|harvest|выгрузки)"
    r"(_(totale?s?|anual|annual|(fe)?males?))?"
)
_LIKE_ABUNDANCE = re.compile(r"N[._ ]?(?i:obs|est|hat|best)|(?i:pop(ulation)?[._ ]?(est(imate)?|size))")
_OTHER_QUANTITY = any_of("ssb rate ratio value mean average avg")
_NO_SERIES = any_of("fbar samples sample stations lat lon latitude longitude km nm swept records observations nobs") | {
    "size",
    "width",
}
_CODE = re.compile(r"N\d*|Log|LOG")
_QUANTILE = re.compile(r"f|[qpx]_?(0\d+|2_5|25|97_?5|9\d|75)|(2_5|97_5)")
_INDEX = re.compile(r"(?:^|_)(?:index|indices|[clnw]pue|индекс)|(?:^|_)catch_rates?|^relative_|^относительная_")
_ABUNDANCE = re.compile(r"^(?:abundance|численность)")
_ERROR_WORDS: dict[str, ErrorKind] = {
    **dict.fromkeys(("log_se", "logse", "se_log", "log_sd", "logsd", "sd_log", "sdlog"), "log_se"),
    **dict.fromkeys(("se", "sd", "stderr", "std_error", "standard_error", "ст_ошибка", "ошибка"), "se"),
    **dict.fromkeys(("cv", "кв"), "cv"),
}
_ROW_NUMBER = re.compile(r"|x|x_1|unnamed_\d+|row|rows|row_?(number|names?)|n_?o|nr|id|level_0|п_п|no_п_п")
_OTHER_REMOVALS = re.compile(r"discard|by_?catch|recreational|unreported|unallocated|illegal|iuu|прилов|выброс")


def kind_of(column: Column) -> Kind | None:
    """By its header alone. A bare unit of effort, such as ``hooks``, is left to ``counts_effort``."""
    said = words(column.title)
    if column.role in {*CATCHES, "abundance"}:
        kind: Kind = "abundance" if column.role == "abundance" else "catch"
        return "index" if is_rate(column.unit) and not column.is_given else kind
    if column.role is not None:
        return column.role if column.role in {"index", "effort"} else None  # type: ignore[return-value]
    if is_rate(column.title.replace("_", " ")) and not _EFFORT.intersection(said[:1]):
        is_per_effort = (_EFFORT | _TIME_FISHED | _GEAR | _PLAIN).intersection([*said[1:], f"{said[-1]}s"])
        is_catch = _CATCH.intersection(said) or said[0] in {"kg", "t", "tonnes", "кг", "экз", *_COUNT_WORDS}
        if is_catch and (is_per_effort or _PER.intersection(said)):
            return None if _COMPANION.search(column.name.removeprefix("n_")) or is_measured(column) else "index"
    if is_companion(column):
        return None
    if _EFFORT.intersection(said):
        return None if _SURVEY.intersection(said) else "effort"
    if _INDEX.search(column.name) or _INDEX.search("_".join(said)):
        return "index"
    if _ABUNDANCE.search(column.name):
        return "abundance"
    if _CATCH.intersection(said) and not _OTHER_QUANTITY.intersection(said) and "by_catch" not in column.name:
        return "index" if is_rate(column.unit) else None if _SURVEY.intersection(said) else "catch"
    return None


def kind_failing_others(column: Column) -> Kind | None:
    """For a header such as ``capture`` or ``N.obs``."""
    if _LIKE_CATCH.fullmatch("_".join(split_unit(column.header)[0])):
        return "catch"
    is_biomass = split_unit(column.header)[0] == ["biomass"]
    return "abundance" if is_biomass or _LIKE_ABUNDANCE.fullmatch(column.title) else None


def heads(column: Column, kind: str) -> bool:
    """Whether its header names this kind, whatever role it was given."""
    return kind_of(Column.of(column.header, VOCABULARY)) == kind


def is_of_young(column: Column) -> bool:
    spelt = column.name if "+" in column.name else "_".join(words(column.title))
    return bool(_YOUNG.search(spelt)) and "adult" not in spelt


def may_be_data(column: Column) -> bool:
    """Whether nothing in its header rules out a survey."""
    is_other = is_companion(column) or is_other_quantity(column, "index") or is_row_number(column)
    is_other |= bool(_OTHER_REMOVALS.search(column.name))
    return not (
        is_other or is_of_young(column) or counts_effort(column) or names_gear(column) or _OUTPUT.search(column.name)
    )


def is_landings(column: Column) -> bool:
    if column.role in {"landings", "discards", "total"}:
        return column.role == "landings"
    return bool({"landings", "landing", "landed", "выгрузки"} & set(words(column.title)))


def is_discards(column: Column) -> bool:
    plain = (["discards"], ["discarded"], ["discard"], ["выбросы"])
    return column.role == "discards" or split_unit(column.header)[0] in plain


def is_companion(column: Column) -> bool:
    return bool(_COMPANION.search(column.name)) or "%" in column.header or is_measured(column)


def is_measured(column: Column) -> bool:
    return bool(_MEASURED.intersection(words(column.title)))


def hints_at_data(column: Column) -> bool:
    """Whether it has a word for a catch or a survey, whatever else its header says."""
    said = words(column.title)
    return bool(
        (_CATCH | _SURVEY).intersection(said) or _INDEX.search("_".join(said)) or _OTHER_REMOVALS.search(column.name)
    )


def is_coded_fleet(column: Column, others: Sequence[Column]) -> bool:
    """``JPN_LL_N`` and ``HI_longline`` are fleets, though ``LL_n`` beside ``LL`` is a sample size."""
    parts = re.findall(r"[^\W_]+", column.title)
    rest = [
        part for at, part in enumerate(parts) if part not in {"HI", "LO", "ID"} and not (at and _CODE.fullmatch(part))
    ]
    name = normalise(" ".join(rest))
    is_of_another = any(words(name) == words(each.name) for each in others)
    is_plain = not owners_of(name)[-1] or _INDEX.fullmatch(name) or name in {"sample", "obs"}
    return len(rest) < len(parts) and not (is_of_another or is_plain or _COMPANION.search(name) or is_measured(column))


def names_survey(text: str) -> bool:
    return bool(_SURVEY.intersection(words(text)))


def is_survey(column: Column) -> bool:
    if joined := re.fullmatch(r"survey(?!s$|ed|or|year|time|area)([a-z]{3,})", column.name):
        column = Column.of(f"survey {joined[1]}", VOCABULARY)
    is_named = names_survey(column.title) and not (_CATCH | _EFFORT | _TIME_FISHED).intersection(words(column.title))
    return (is_named or bool(re.fullmatch(r"i_?\d*", column.name))) and not is_companion(column)


def is_other_quantity(column: Column, role: Kind = "catch") -> bool:
    """Not of this kind, even in a file of them."""
    said = set(words(column.title))
    is_code = len(said) > 1 and words(column.title)[-1] in {"id", "code"}
    if is_code or _NO_SERIES & said or _QUANTILE.fullmatch(column.name) or split_named(column.title) == ALTERNATIVE:
        return True
    is_size = role == "catch" and bool({"biomass", "abundance", "stock"} & said)
    return role != "index" and (bool(_OTHER_QUANTITY & said) or is_rate(column.unit) or is_size)


def may_be_fleet(column: Column) -> bool:
    """For a column of a file of catches that was not read. ``Lower Bay`` is a place, and ``lower`` a limit."""
    is_place = re.match(r"(lower|upper|n)_(?!ci|cl|bound|limit|catch|landing|obs)[a-z]{3}", column.name)
    if column.name.endswith("_spp"):
        return True
    return bool(is_place or not is_companion(column)) and not is_other_quantity(column) and not is_row_number(column)


def counts_boats(column: Column) -> bool:
    """``Boats`` or ``hooks`` alone is mostly a count. ``Small boats``, ``pots`` and ``traps`` are often fleets."""
    return column.name in _GEAR_COUNTS - {"pots", "traps"}


def is_other_removal(column: Column) -> bool:
    return bool(_OTHER_REMOVALS.search(column.name)) and not is_companion(column) and not is_other_quantity(column)


def is_row_number(column: Column) -> bool:
    return bool(_ROW_NUMBER.fullmatch(column.name))


def is_catch_rate(title: str) -> bool:
    """An index that is a fishery's catch over its effort, and no survey."""
    return bool(re.search(r"[clnw]pue|catch_(rate|per)|лов_на", normalise(title)))


def counts_effort(column: Column, among_fleets: bool = False) -> bool:
    """True for ``days at sea`` and ``trawl (hours)``. Among fleets, a bare ``pots`` is one of them."""
    said, unit = set(words(column.title)), set(words(column.unit))
    if is_rate(column.unit) or is_rate(column.title.replace("_", " ")) or _SURVEY & said:
        return False
    is_counted = _GEAR_COUNTS & said and (not among_fleets or _COUNT_WORDS & said or _COUNT_WORDS >= unit > set())
    return bool(_TIME_FISHED & (said | unit) or _GEAR_COUNTS & unit or is_counted)


def owners_of(title: str) -> list[str]:
    """Whose catch or effort a header may give, with ever fewer words: ``line_hooks`` and ``line`` for one of effort.

    The last is empty for a header such as ``Effort, trap lifts``, whose words may all be units.
    """
    kinds = _CATCH | _EFFORT | {"cpue", "lpue", "obs"}
    plain = kinds | _TIME_FISHED | _COUNT_WORDS | _PLAIN | {"1000", "000"}
    return ["_".join(word for word in words(title) if word not in each) for each in (kinds, plain, plain | _GEAR)]


def names_gear(column: Column) -> bool:
    return bool(_GEAR.intersection(words(column.header)))


def error_parts(column: Column) -> tuple[str, ErrorKind] | None:
    """The name of the series that an error column belongs to (empty for a bare SE or CV), and its kind."""
    if column.is_given:
        owner = column.owner or (error_parts(replace(column, is_given=False)) or [""])[0]
        return (owner, _ERROR_WORDS[column.role]) if column.role in _ERROR_WORDS else None
    for name in (column.name, "_".join(words(column.title))):
        for word, kind in _ERROR_WORDS.items():
            if name == word or name.endswith(f"_{word}"):
                return name.removesuffix(word).rstrip("_"), kind
            if name.startswith(f"{word}_"):
                return name.removeprefix(word).lstrip("_"), kind
    return None


def factor_owner(column: Column) -> str | None:
    """For a column of factors on an error, as SPiCT's ``stdevfacI1``, the name of its series: ``i1``, or empty."""
    match = re.fullmatch(r"(.*?)_?(?:sd_?factor|stdevfac)_?(.*)", column.name)
    return match[1] + match[2] if match and not column.is_given else None


def kind_named(text: str) -> Kind | None:
    """What a file's name or a title says of all its columns. One that names two kinds says nothing."""
    name = normalise(text)
    rates = r"catch_?(rates?|per_\w+)|(вы|у)лов\w*_на_\w+|catch_and_effort_index"
    rest = re.sub(rates, "", name)
    found: dict[Kind, object] = {
        "index": re.search(rf"[cl]pue|index|indices|индекс|survey|съемк|rel(ative)?_?abund|{rates}", name),
        "effort": re.search("effort|усили", rest),
        "catch": re.search("catch(?!abil)|landing|removals|desembarq|вылов|улов|добыч", rest),
    }
    kinds = [kind for kind, match in found.items() if match]
    is_other = re.search("at_?age|length|advice|quota|forecast|projection|scenario|recruit|price|residual", name)
    return kinds[0] if len(kinds) == 1 and not (is_other and kinds != ["index"]) else None


def error_named(name: str) -> ErrorKind | None:
    """For a whole file, as JABBA's, whose standard errors are on the log scale."""
    said = set(words(name))
    if {"cv", "cvs"} & said:
        return "cv"
    return "log_se" if {"se", "ses", "logse"} & said or re.match("SE[^a-zA-Z]|se(cpue|index)", name) else None
