"""One made-up stock, saved in many forms. Each must read as that stock, or be refused with a remedy that does."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockbayes as sb
from stockbayes.advice.rules.table import read_index_table
from stockbayes.report.reading_config import reading_config
from stockbayes.tables.options import ReadingOptions

YEARS = np.arange(2001, 2009)
TRAWL = np.array([310.0, 420, 515, 480, 660, 590, 405, 370])
LINE = np.array([120.0, 95, 160, 210, 140, 235, 180, 85])
NETS = np.array([44.0, 61, 23, 38, 90, 17, 52, 70])
CATCH = TRAWL + LINE
SPRING = np.array([9.5, 8.25, 8.75, 6.5, 5.25, 5.75, 4.5, 3.25])
AUTUMN = np.array([41.0, 44.5, 30.5, 33.5, 21.5, 26.5, 24.5, 15.5])
ERRORS = np.array([0.2, 0.25, 0.1, 0.3, 0.15, 0.22, 0.18, 0.4])


def wide(**columns):
    return pd.DataFrame({"year": YEARS} | {name.replace("_", " "): values for name, values in columns.items()})


def headed(*columns):
    """Any headers, repeated ones included."""
    return pd.concat([pd.Series(values, name=name) for name, values in columns], axis=1)


def long(by, name, **parts):
    return pd.concat(wide(**{by: label, name: values}) for label, values in parts.items())


def across(corner, **rows):
    return wide(**rows).set_index("year").T.rename_axis(corner).rename_axis(None, axis=1).reset_index()


def by_period(name, labels, shares, **more):
    rows = [wide(**{name: label, "catch": CATCH * share}) for label, share in zip(labels, shares, strict=True)]
    return pd.concat(rows).sort_values("year", kind="stable").assign(**more)


INDEX, CATCHES = {"index": wide(index=SPRING)}, {"catch": wide(catch=CATCH)}


@pytest.fixture
def read(tmp_path_factory):
    def read(files, family=sb.Production, **options):
        folder = tmp_path_factory.mktemp("stock")
        for name, table in files.items():
            (folder / f"{name}.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))
        return family(folder, **options)

    return read


def series_of(model):
    return {name: rows["value"].tolist() for name, rows in model.observations.groupby("series", sort=False)}


def follow(message, position=0):
    """The option that a message suggests."""
    name, value = re.findall(r"(\w+)=(\S+?)\.?(?:\s|$)", message)[position]
    return {name: value}


MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
CATCH_FORMS = {
    "named columns": {"data": wide(catch_trawl=TRAWL, line_landings=LINE)},
    "camel case": {"data": wide(CatchTrawl=TRAWL, CatchLine=LINE)},
    "a total beside named columns": {"data": wide(catch_trawl=TRAWL, catch_line=LINE, catch=CATCH)},
    "catch, landings and discards": {"data": wide(landings=TRAWL, discards=LINE, catch=CATCH)},
    "landings and discards": {"data": wide(landings=TRAWL, discards=LINE)},
    "discards beside total landings": {"data": wide(total_landings=TRAWL, discards=LINE)},
    "columns in two units": {"data": wide(trawl_catch_t=TRAWL, line_catch_kg=LINE * 1000)},
    "rows in two units": {"data": long("fleet", "catch", a=TRAWL, b=LINE * 1000).assign(unit=["t"] * 8 + ["kg"] * 8)},
    "countries": {"Landings_2009": wide(Spain=TRAWL, France=LINE)},
    "countries and a total": {"catches": wide(Total=CATCH, Spain=TRAWL, France=LINE)},
    "country codes": {"catch": wide(NO=TRAWL - NETS, SE=LINE - 1, DK=NETS, HR=1 + 0 * NETS)},
    "a total by another name": {"catch": wide(Spain=TRAWL, France=LINE, Reported=CATCH)},
    "subtotals": {"catch": wide(otter=TRAWL - NETS, beam=NETS, trawl_total=TRAWL, line=LINE, total=CATCH)},
    "a subtotal alone": {"catch": wide(otter=TRAWL - NETS, beam=NETS, trawlers=TRAWL, line=LINE)},
    "a total for early years": {
        "catch": wide(a=TRAWL, b=LINE, all=CATCH).mask(np.outer(YEARS < 2004, [0, 1, 1, 0]) > 0)
    },
    "other numbers beside": {"catch": wide(pots=TRAWL, nets=LINE, TAC=900, days_at_sea=NETS, mean_price=SPRING)},
    "row numbers": {"catch": wide(trawl=TRAWL, line=LINE).reset_index().rename(columns={"index": "X"})},
    "a pandas index": {"catch": wide(trawl=TRAWL, line=LINE).reset_index()},
    "write.table": {"data": '"Year" "Catch"\n' + "".join(f'"{n + 1}" {2001 + n} {c}\n' for n, c in enumerate(CATCH))},
    "in russian": {"Уловы": wide(Россия=TRAWL, Норвегия=LINE, Всего=CATCH).rename(columns={"year": "Год"})},
    "a title": {"table3": "Table 3. Landings by country\n" + wide(Spain=TRAWL, France=LINE).to_csv(index=False)},
    "fleet rows": {"data": long("fleet", "catch", trawl=TRAWL, line=LINE)},
    "fleet codes": {"data": long("FleetCode", "catch", **{"1": TRAWL, "2": LINE})},
    "country rows and a total": {"data": long("country", "landings", Spain=TRAWL, France=LINE, TOTAL=CATCH)},
    "an unlabelled total": {"data": long("gear", "catch", **{"trawl": TRAWL, "line": LINE, "": CATCH})},
    "category rows": {"catch": long("category", "value", landings=TRAWL, discards=LINE)},
    "rows in russian": {"data": long("страна", "вылов", Россия=TRAWL, Норвегия=LINE, Итого=CATCH)},
    "quarters that add up": {"data": by_period("quarter", [1, 2, 3, 4], [0.1, 0.2, 0.3, 0.4])},
    "quarters and a total": {"data": by_period("Qtr", ["Q1", "Q2", "Q3", "Q4", "annual"], [0.1, 0.2, 0.3, 0.4, 1])},
    "seasons": {"data": by_period("season", [1, 2], [0.5, 0.5])},
    "named seasons": {"data": by_period("season", ["spring", "autumn"], [0.3, 0.7])},
    "months": {"data": by_period("month", MONTHS, [1 / 12] * 12)},
    "months as columns": {"catch": wide(**dict.fromkeys(MONTHS[:2], CATCH / 4), Mar=CATCH / 2)},
    "quarters as columns": {"catch": wide(Q1=CATCH * 0.1, Q2=CATCH * 0.2, Q3=CATCH * 0.3, Q4=CATCH * 0.4)},
    "fleets and quarters": {
        "data": pd.concat(
            by_period("quarter", [1, 3], [share / 3, 2 * share / 3], fleet=name)
            for name, share in (("a", 0.4), ("b", 0.6))
        )
    },
    "fractional times": {"data": pd.DataFrame({"timeC": np.arange(2001, 2009, 0.25), "obsC": CATCH.repeat(4) / 4})},
    "dates": {
        "data": pd.DataFrame({"date": pd.date_range("2001", periods=96, freq="MS"), "catch": CATCH.repeat(12) / 12})
    },
    "year and month": {
        "data": pd.DataFrame({"time": pd.period_range("2001", periods=96, freq="M"), "catch": CATCH.repeat(12) / 12})
    },
    "years across": {"catch": across("Country", Spain=TRAWL, France=LINE, Total=CATCH)},
    "years across, by R": {
        "catch": across("Fleet", a=TRAWL, b=LINE).rename(columns=lambda name: f"X{name}".replace("XF", "F"))
    },
    "years across, two labels": {
        "landings": across("Country", Spain=TRAWL, France=LINE)
        .iloc[:, [0, 0, *range(1, 9)]]
        .set_axis(["Country", "Gear", *YEARS], axis=1)
    },
    "a corner that names it": {"table": across("Catch (t)", Spain=TRAWL, France=LINE)},
    "landings, then all": {
        "catch": wide(a=TRAWL - NETS, b=NETS, total_landings=TRAWL, discards=LINE, total_catch=CATCH)
    },
    "a total, then discards": {"catch": wide(a=TRAWL - NETS, b=NETS, total=TRAWL, discards=LINE)},
    "each country's total": {"catch": wide(total_Spain=TRAWL, total_France=LINE)},
    "all the others": {"catch": wide(Spain=TRAWL, all_other=LINE)},
    "money and codes": {"landings": wide(Tonnes=CATCH, Value=TRAWL * 77, AphiaID=126436, SSB=SPRING)},
    "flr": {"catch": wide(age="all", unit="unique", season="all", area="unique", iter=1, data=CATCH)},
    "a pivot table": {
        "catch": "Year,Fleet,Catch\n"
        + "".join(f"{y},a,{a}\n,b,{b}\n{y} Total,,{a + b}\n" for y, a, b in zip(YEARS, TRAWL, LINE, strict=True))
    },
    "a provisional year": {"data": wide(catch=CATCH).astype({"year": str}).replace("2008", "2008*")},
    "two periods in two files": {"catch_early": wide(a=TRAWL, b=LINE)[:3], "catch_late": wide(c=CATCH)[3:]},
}


@pytest.mark.parametrize("form", CATCH_FORMS)
def test_a_catch_in_parts_is_added_up_once(read, form):
    model = read(CATCH_FORMS[form] | INDEX)
    np.testing.assert_allclose(model.catch, CATCH)
    assert series_of(model) == {"index": SPRING.tolist()}
    assert len(model.cautions) == (form == "a pandas index")


@given(
    parts=st.integers(2, 5),
    seed=st.integers(0, 1000),
    in_rows=st.booleans(),
    total=st.sampled_from([None, "Total", "all fleets", "ИТОГО"]),
    months=st.sampled_from([1, 3, 12]),
)
def test_any_split_of_the_catch_gives_it_back(parts, seed, in_rows, total, months):
    rng = np.random.default_rng(seed)
    amounts = rng.dirichlet(np.ones(parts * months), len(YEARS)) * CATCH[:, None]
    rows = pd.MultiIndex.from_product([YEARS, range(1, months + 1)], names=["year", "month"])
    table = pd.DataFrame(amounts.reshape(-1, parts), rows, [f"fleet {at}" for at in range(parts)])
    table = table.assign(**{total: table.sum(axis=1)} if total else {}).sample(frac=1, axis=1, random_state=rng)
    table = table.reset_index().sample(frac=1, random_state=rng)
    table = table.melt(["year", "month"], var_name="gear", value_name="catch") if in_rows else table
    np.testing.assert_allclose(sb.SSRA({"catch": table} | INDEX).catch, CATCH)


def dated(form):
    return [f"{pd.Timestamp(year, 7, 2 + 14 * (year == 2001)):{form}}" for year in YEARS]


TIMED = {
    "year.index": {"data": wide(catch=CATCH, **{"year.survey1": YEARS + 0.5, "survey1": SPRING})},
    "index_year": {"data": wide(catch=CATCH, index=SPRING, index_year=YEARS + 0.5)},
    "no telling name": {"data": wide(catch=CATCH, index=SPRING, index_t=YEARS + 0.5)},
    "a fraction": {"data": wide(catch=CATCH, cpue=SPRING, timing=0.5)},
    "a month": {"data": wide(catch=CATCH, cpue=SPRING, month=7)},
    "a survey's month": {"data": wide(catch=CATCH, cpue=SPRING, survey_month="July")},
    "a day of the year": CATCHES | {"survey": wide(IBTS=SPRING, day_of_year=183)},
    "iso dates": CATCHES | {"survey": wide(date=dated("%Y-%m-%d"), IBTS=SPRING)},
    "dates alone": CATCHES | {"survey": wide(Дата=dated("%d.%m.%Y"), IBTS=SPRING).drop(columns="year")},
    "american dates": CATCHES | {"survey": wide(sampled=dated("%m/%d/%Y"), IBTS=SPRING)},
    "written dates": CATCHES | {"survey": wide(date=dated("%d %b %Y"), IBTS=SPRING).drop(columns="year")},
    "digits": CATCHES | {"survey": wide(date=dated("%Y%m%d"), IBTS=SPRING)},
    "decimal commas": CATCHES
    | {"cpue": "Year;LL\n" + "".join(f"{y},5;{v}\n".replace(".", ",") for y, v in zip(YEARS, SPRING, strict=True))},
    "times as other numbers": {
        "data": headed(("timeC", YEARS), ("obsC", CATCH), ("timeI", [f"{y + 0.5:,}" for y in YEARS]), ("obsI", SPRING))
    },
    "lower case": {"data": headed(("timec", YEARS), ("obsc", CATCH), ("timei", YEARS + 0.5), ("obsi", SPRING))},
    "two files": {
        "c": headed(("timeC", YEARS), ("obsC", CATCH)),
        "i": headed(("timeI", YEARS + 0.5), ("obsI", SPRING)),
    },
    "side by side": {
        "data": headed(("Year", YEARS), ("Catch", CATCH), ("Year", YEARS[::-1] + 0.5), ("CPUE", SPRING[::-1]))
    },
    "long": {
        "data": pd.concat([wide(type="catch", value=CATCH), wide(type="index", value=SPRING).assign(year=YEARS + 0.5)])
    },
}


@pytest.mark.parametrize("form", TIMED)
def test_times_beside_an_index_are_its_timing(read, form):
    model = read(TIMED[form])
    assert (model.catch.tolist(), *series_of(model).values()) == (CATCH.tolist(), SPRING.tolist())
    assert model.observations["year"].tolist() == YEARS.tolist() and not model.cautions
    np.testing.assert_allclose(model.survey_time, 0.5, atol=0.05)


def test_spicts_lists_keep_their_own_times_and_lengths(read):
    later, twice = YEARS[3:] + 0.75, np.arange(2001.0, 2009, 0.5)
    lists = [("timeC", YEARS), ("obsC", CATCH), ("timeI1", later), ("obsI1", SPRING[3:]), ("timeI2", twice)]
    lists += [("obsI2", np.arange(32.5, 1, -2)), ("timeE", YEARS[5:]), ("obsE", NETS[5:]), ("stdevfacI1", [1] * 5)]
    model = read({"inp": headed(*lists)})
    times = (model.observations["year"] + model.survey_time).groupby(model.observations["series"]).agg(list)
    assert times.to_dict() == {"obsI1": list(later), "obsI2": list(twice), "catch per effort": list(YEARS[5:])}
    assert series_of(model)["catch per effort"] == (CATCH / NETS)[5:].tolist()


def test_spicts_times_may_count_from_one_and_are_never_passed_over(read):
    lists = [("timeC", range(1, 9)), ("obsC", CATCH), ("timeI", [4.5, 6.5, 7.5]), ("obsI", SPRING[:3])]
    model = read({"inp": headed(*lists)})
    assert (model.observations["year"] + model.survey_time).tolist() == [4.5, 6.5, 7.5]
    with pytest.raises(sb.InputError, match="column 'timeI': 'spring' is not a year"):
        read({"inp": headed(*lists).assign(timeI="spring")})


@pytest.mark.parametrize("first", [True, False])
def test_unnamed_times_go_with_their_neighbours(read, first):
    pairs = [[("when", YEARS + 0.25), ("cpue a", SPRING)], [("then", YEARS + 0.75), ("cpue b", AUTUMN)]]
    model = read(
        {"data": headed(("year", YEARS), ("catch", CATCH), *(c for p in pairs for c in p[:: 1 if first else -1]))}
    )
    assert model.survey_time.tolist() == [0.25] * 8 + [0.75] * 8


def test_ssra_sees_a_survey_at_its_time_and_the_option_overrides_the_data(read):
    model = read(TIMED["a fraction"], sb.SSRA, priors={"r": 0.3, "K": 9000, "q": 1, "sigma_obs": 0.1})
    stock = [9000.0]
    for catch in CATCH:
        stock.append(stock[-1] * (1.3 - 0.3 * stock[-1] / 9000) - catch)
    for each, expected in ((model, np.sqrt(np.multiply(stock[1:], stock[:-1]))), (model.replace(timing=0), stock[:-1])):
        np.testing.assert_allclose(each.expected(each.complete(each.priors.unpack(np.empty((1, 0)))))[0], expected)


def test_a_timed_survey_after_the_last_catch_is_kept_with_a_caution(read):
    files = {"catch": wide(catch=CATCH)[:-1], "index": wide(index=SPRING, timing=0.25)}
    model = read(files)
    assert model.survey_time.tolist() == [0.25] * 8 and "no catch for 2008" in model.cautions[0]
    model = read(files, fishing="known")
    assert model.survey_time.tolist() == [0.25] * 7 + [0] and "the 2008 survey" in model.cautions[0]


@pytest.mark.parametrize("counter", [np.arange(8), np.arange(8) + 17, YEARS, YEARS - 1990], ids=str)
def test_a_column_that_only_counts_is_no_index(read, counter):
    files = {"data": wide(catch=CATCH, index=counter, cpue=SPRING)}
    model = read(files)
    assert list(series_of(model)) == ["cpue"] and "only counts the" in model.cautions[0]
    with pytest.raises(sb.InputError, match="only counts the"):
        read(files, index_columns="index")
    with pytest.raises(sb.InputError, match=r"no abundance or index.*only counts the"):
        read({"data": wide(catch=CATCH, index=counter)})


EFFORT_HEADERS = [
    *("Effort", "Fishing effort (1000 hooks)", "effort_days", "TotalEffort", "nominal effort", "Days at sea", "hooks"),
    *("hours fished", "No. of trips", "kW days", "Trap lifts", "effort index", "relative effort", "effort (days/year)"),
    *("Усилие", "Промысловое усилие, судосутки", "Судо-сутки", "Часы траления", "Число тралений", "Усилие (ч/год)"),
]


@pytest.mark.parametrize("header", EFFORT_HEADERS)
def test_effort_by_any_name_gives_the_catch_rate(read, header):
    files = {"data": headed(("year", YEARS), ("catch", CATCH), (header, CATCH / SPRING))}
    named = read(files, index_columns=[header])
    # A bare "hooks" could be a fleet's catch rate, so the user is asked.
    for model in (read(files), read(files, **follow(named.cautions[0])) if header == "hooks" else named):
        np.testing.assert_allclose(*series_of(model).values(), SPRING)


@pytest.mark.parametrize(
    "header",
    ["Catch per unit effort", "catch/effort", "kg per hour", "Catch (kg/day)", "Улов на усилие", "t/day", "stdCPUE"],
)
def test_a_catch_rate_by_any_name_is_no_effort(read, header):
    model = read({"data": headed(("year", YEARS), ("landings", CATCH), (header, SPRING))})
    assert (model.catch.tolist(), *series_of(model).values()) == (CATCH.tolist(), SPRING.tolist())


EFFORTS = {"trawl": TRAWL / SPRING, "line": LINE / AUTUMN}
FLEET_EFFORTS = {
    "files": {"catch": wide(trawl=TRAWL, line=LINE), "effort": wide(**EFFORTS)},
    "files with totals": {
        "catch": wide(trawl=TRAWL, line=LINE, total=CATCH),
        "effort": wide(**EFFORTS, total=sum(EFFORTS.values())),
    },
    "columns": {
        "data": wide(
            catch_trawl=TRAWL, catch_line=LINE, trawl_effort=EFFORTS["trawl"], effort_line_hooks=EFFORTS["line"]
        )
    },
    "rows": {"data": long("fleet", "catch", trawl=TRAWL, line=LINE).assign(effort=np.concatenate([*EFFORTS.values()]))},
    "fleets named like units": {
        "catch": wide(pots=TRAWL, C=LINE),
        "effort": wide(pots=EFFORTS["trawl"], C=EFFORTS["line"]),
    },
    "rows and columns": {"catch": wide(trawl=TRAWL, line=LINE), "e": long("gear", "effort", **EFFORTS)},
}


@pytest.mark.parametrize("form", FLEET_EFFORTS)
def test_each_fleets_effort_meets_its_own_catch(read, form):
    model = read(FLEET_EFFORTS[form])
    assert model.catch.tolist() == CATCH.tolist() and not model.cautions
    np.testing.assert_allclose(list(series_of(model).values()), [SPRING, AUTUMN])


def test_effort_is_set_against_the_catch_of_the_same_months(read):
    table = by_period("quarter", [1, 2], [0.25, 0.75], effort=lambda rows: rows["catch"] / SPRING.repeat(2))
    table.iloc[3, -1] = np.nan
    np.testing.assert_allclose(*series_of(read({"data": table})).values(), SPRING)
    apart = read({"catch": table.drop(columns="effort"), "effort": table.drop(columns="catch")})
    np.testing.assert_allclose(*series_of(apart).values(), np.delete(SPRING, 1))


def test_effort_never_counts_twice_or_against_another_fleets_catch(read):
    assert list(series_of(read({"data": wide(catch=CATCH, effort=NETS, cpue=SPRING)}))) == ["cpue"]
    assert list(series_of(read({"data": wide(catch=CATCH, effort=CATCH / SPRING, index=SPRING * 3)}))) == ["index"]
    assert list(series_of(read(CATCHES | {"survey": wide(spring=SPRING, hauls=NETS)}))) == ["spring"]
    unsure = {"data": wide(catch=CATCH, effort=NETS, index=SPRING)}
    assert list(series_of(read(unsure))) == ["index"]
    assert list(series_of(read(unsure, **follow(" ".join(read(unsure).inputs.assumptions))))) == [
        "index",
        "catch per effort",
    ]
    both = {"data": wide(catch=CATCH, effort=NETS, survey=SPRING)}
    assert list(series_of(read(both))) == ["survey", "catch per effort"]
    assert list(series_of(read(both, config="first-release"))) == ["survey"]
    other = read({"catch": wide(Spain=TRAWL, France=LINE), "effort": wide(trawl=NETS)} | INDEX)
    assert list(series_of(other)) == ["index"] and "no catch is that fleet's own" in other.cautions[0]
    survey = read(CATCHES | {"survey": wide(catch=SPRING * NETS, effort=NETS)})
    assert survey.catch.tolist() == CATCH.tolist()
    np.testing.assert_allclose(*series_of(survey).values(), SPRING)


@pytest.mark.parametrize(
    "by", ["fleet", "survey", "gear", "sex", "ICES_area", "quarter", "season", "platform", "район"]
)
def test_a_column_that_splits_an_index_makes_its_series(read, by):
    labels = ["1", "4"] if by == "quarter" else ["first", "second"]
    model = read(CATCHES | {"data": long(by, "cpue", **dict(zip(labels, (SPRING, AUTUMN), strict=True)))})
    assert list(series_of(model).values()) == [SPRING.tolist(), AUTUMN.tolist()]


def test_fleets_of_different_years_are_not_one_series(read):
    model = read(CATCHES | {"data": wide(gear=["old"] * 4 + ["new"] * 4, cpue=SPRING)})
    assert list(series_of(model).values()) == [SPRING[:4].tolist(), SPRING[4:].tolist()]


def test_an_unknown_label_that_changes_is_named_and_its_remedy_splits_the_series(read):
    table = wide(vessel=["old"] * 4 + ["new"] * 4, cpue=SPRING)
    assert "call that column 'fleet'" in read(CATCHES | {"data": table}).cautions[0]
    assert read(CATCHES | {"data": table.rename(columns={"vessel": "fleet"})}).coords["index"] == ["old", "new"]


def test_a_surveys_statistics_are_no_further_indices(read):
    table = wide(mean=SPRING, lower=SPRING - 1, Q975=SPRING + 1, stations=NETS, area_km2=LINE, hooks=TRAWL)
    others = {
        "sizes": wide(mean_size=AUTUMN, mean_size_se=ERRORS),
        "notes": "# Of one stock\nlegal size,sex\n13,male\n",
    }
    assert list(series_of(read(CATCHES | others | {"survey": table}))) == ["mean"]


def test_a_fleets_code_is_no_statistic(read):
    model = read(CATCHES | {"cpue": wide(JPN_LL_N=SPRING, HI_longline=AUTUMN, LL=ERRORS, LL_N=NETS, CPUE_Log=LINE)})
    assert list(series_of(model)) == ["JPN LL N", "HI longline", "LL"]


def test_following_the_remedy_for_a_gap_warns_that_the_stock_was_fished(read):
    files = {"data": wide(catch=np.where(YEARS == 2003, np.nan, CATCH), index=SPRING)}
    for family in (sb.SSRA, sb.Production):
        with pytest.raises(sb.InputError) as refusal:
            read(files, family, config="first-release")
        remedy = str(refusal.value).partition(" With fishing=walk")[0]
        model = read(files, family, config="first-release", **follow(remedy))
        assert model.catch.tolist() == CATCH[3:].tolist() and "earlier catches" in model.cautions[0]


def test_equal_catches_of_two_fleets_can_be_declared_parts(read):
    files = {"data": long("fleet", "index", a=SPRING, b=AUTUMN).assign(catch=np.tile(CATCH / 2, 2))}
    assert read(files, **follow(" ".join(read(files).inputs.assumptions))).catch.tolist() == CATCH.tolist()


def test_the_month_of_a_survey_and_a_date_of_entry_leave_the_catch_alone(read):
    model = read({"data": wide(catch=CATCH, index=SPRING, month=[6, 7, 7, 7, 8, 7, 7, 6], date_updated="2012-03-04")})
    assert (model.catch.tolist(), model.cautions) == (CATCH.tolist(), [])
    np.testing.assert_allclose(model.survey_time * 12, [5.5, 6.5, 6.5, 6.5, 7.5, 6.5, 6.5, 5.5])


def test_what_is_written_again_on_each_row_counts_once(read):
    by_fleet = long("fleet", "catch", trawl=TRAWL, line=LINE).assign(index=np.tile(SPRING, 2))
    by_survey, by_month, by_time = (
        long(by, "index", **{first: SPRING, second: AUTUMN}).assign(catch=np.tile(CATCH, 2))
        for by, first, second in (("fleet", "a", "b"), ("month", "4", "10"), ("timing", "0.25", "0.75"))
    )
    for table, count in ((by_fleet, 8), (by_survey, 16), (by_month, 16), (by_time, 16)):
        model = read({"data": table})
        assert (model.catch.tolist(), len(model.observations)) == (CATCH.tolist(), count)


TWO = {"base": CATCH, "other": CATCH + NETS}
#: Each is refused or cautioned, and the option that the message gives at this position leads to the true catch.
REMEDIED = {
    "scenarios": ({"data": long("scenario", "catch", **TWO)}, 0),
    "species": ({"data": long("Species", "catch", **TWO)}, 0),
    "species in different years": (
        {"data": pd.concat([wide(species="a", catch=CATCH), wide(species="b", catch=1).assign(year=YEARS + 8)])},
        0,
    ),
    "iterations": ({"data": long("iter", "catch", **{"1": CATCH, "2": TRAWL})}, 0),
    "stocks across": ({"catch": across("Species", **TWO)}, 0),
    "areas": ({"data": long("area", "catch", **TWO)}, 0),
    "an unknown split of parts": ({"data": long("harbour", "catch", east=TRAWL, west=LINE)}, 0),
    "an unknown split of accounts": ({"data": long("source", "catch", **TWO)}, 1),
    "an unknown even split": ({"data": long("third", "catch", a=CATCH / 2, b=CATCH / 2)}, 0),
    "parts in two files": ({"catch_trawl": wide(catch=TRAWL), "catch_line": wide(catch=LINE)}, 0),
    "bycatch beside landings": ({"data": wide(landings=TRAWL, bycatch=LINE)}, 0),
    "a larger bycatch": ({"data": wide(catch=LINE, bycatch=TRAWL)}, 0),
    "a second fishery": ({"data": wide(catch=TRAWL, recreational_catch=LINE)}, 0),
    "a place named like a limit": ({"catch": wide(Lower_Bay=TRAWL, Ocean=LINE)}, 0),
    "an unnamed fleet": ({"catch": wide(trawl_catch=TRAWL, line=LINE)}, 0),
    "shares that add up": ({"catch": wide(a=CATCH * 0.2, b=CATCH * 0.3, c=CATCH * 0.5)}, 0),
}


@pytest.mark.parametrize("form", REMEDIED)
def test_following_a_suggestion_gives_the_true_catch(read, form):
    files, position = REMEDIED[form]
    try:
        (message,) = read(files | INDEX).cautions
    except sb.InputError as error:
        message = str(error)
    model = read(files | INDEX, **follow(message, position))
    np.testing.assert_allclose(model.catch, CATCH)
    assert not model.cautions


def test_an_abundance_in_parts_is_not_the_stock(read):
    parts = long("sex", "biomass", male=SPRING * 900, female=AUTUMN * 200)
    with pytest.raises(sb.InputError, match="no row is the whole stock") as refusal:
        read(CATCHES | {"data": parts})
    model = read(CATCHES | {"data": parts}, **follow(str(refusal.value)))
    assert model.coords["index"] == ["biomass female", "biomass male"]
    whole = read(CATCHES | {"data": pd.concat([parts, wide(sex="both", biomass=SPRING * 2000)])})
    assert series_of(whole) == {"biomass": (SPRING * 2000).tolist()}


REFUSED = {
    "Use one unit": wide(catch_t=CATCH, catch_numbers=NETS),
    "in boxes here and t elsewhere": long("fleet", "catch", a=TRAWL, b=LINE).assign(unit=["t"] * 8 + ["boxes"] * 8),
    "'Official' and 'ICES estimate' could each be": wide(Official=TRAWL, ICES_estimate=CATCH),
    "'C1' and 'C2' could each be": wide(C1=CATCH, C2=np.where(YEARS < 2005, CATCH + NETS, CATCH)),
    "'Catch1' and 'Catch2' could each be": wide(Catch1=CATCH, Catch2=CATCH * np.linspace(1.3, 1.02, 8)),
    "row 3, column 'year': the year is missing": "year,catch,survey\n2001,4,1.5\n,,2.5\n2002,5,2\n",
    "'metric' and 'imperial' could each be": wide(metric=CATCH, imperial=(CATCH * 2204.62).round()),
    "day or the month first": wide(catch=CATCH, cpue=SPRING, date=[f"0{3 + y % 2}/0{5 + y % 3}/{y}" for y in YEARS]),
    "row 4, column 'year.cpue': '20O3.5' is not a year": wide(
        catch=CATCH, cpue=SPRING, **{"year.cpue": [f"{y}.5".replace("003", "0O3") for y in YEARS]}
    ),
    "row 4, column 'line': '12 t' is not a number": wide(trawl=TRAWL, line=[1, 2, "12 t", 4, 9, 6, 7, 8]),
    "column 2003, row 'Catch': -5 is negative": across("Year", Catch=np.where(YEARS == 2003, -5, CATCH).astype(int)),
    "more values than years": "Year,2001,2002,2003\nCatch,1,5,2,7\n",
}


@pytest.mark.parametrize("problem", REFUSED)
def test_what_cannot_be_told_is_refused(read, problem):
    with pytest.raises(sb.InputError, match=problem):
        read({"catch": REFUSED[problem]} | INDEX)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (wide(trawl=TRAWL, line=np.where(YEARS == 2008, np.nan, LINE)), "2008 may be incomplete.*line in 2008"),
        (long("fleet", "catch", a=TRAWL, b=LINE).query("catch != 160"), "2003 may be incomplete.*fleet b in 2003"),
        (by_period("month", range(1, 13), np.arange(1, 13) / 78)[2:], "2001 may be incomplete.*month 1 in 2001; 2"),
        (pd.concat([wide(catch=CATCH)[:-1], by_period("quarter", [1, 2], [0.1, 0.3])[-2:]]), "2008 may be incomplete"),
        (CATCH_FORMS["fractional times"]["data"][:-1], "2008 may be incomplete.*Oct in 2008"),
        (
            wide(trawl=TRAWL, line=LINE, total=np.where(YEARS == 2002, 5, CATCH)),
            "more than their total 'total' in 2002",
        ),
    ],
)
def test_an_incomplete_year_is_named(read, table, said):
    (caution,) = read({"catch": table} | INDEX).cautions
    assert re.search(said, caution)


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"index": 2.5}, "'index' is constant"),
        ({"index": (CATCH / 7).round(1)}, "'index' repeats the catch"),
        ({"index": SPRING * np.where(YEARS > 2004, 1000, 1)}, "'index' changes 810-fold from 2004 to 2005"),
        ({"index": SPRING, "catch": CATCH * np.where(YEARS > 2004, 1000, 1)}, "The catch changes 1,200-fold"),
        ({"index": SPRING, "catch": CATCH * np.where(YEARS == 2008, 1000, 1)}, "The catch changes 780-fold"),
        ({"nominal_cpue": SPRING, "cpue": AUTUMN}, "may be the raw form"),
        ({"biomass": SPRING}, "mostly less than the year's catch"),
    ],
)
def test_implausible_tables_get_a_caution(read, columns, said):
    (caution,) = read({"data": wide(**{"catch": CATCH} | columns)}).cautions
    assert said in caution


ERROR_FORMS = {
    "a file": {"cpue": wide(trawl=SPRING), "se": wide(trawl=ERRORS)},
    "a file named after its series": {
        "cpue": wide(trawl=SPRING),
        "cpueSE": wide(trawl=ERRORS),
        "catch_cv": wide(trawl=0.05),
    },
    "marked columns": {"cpue": wide(trawl=SPRING), "errors": wide(trawl_logse=ERRORS)},
    "a bare column": {"cpue": wide(trawl=SPRING), "se": wide(SE=ERRORS)},
    "rows": {"cpue": long("fleet", "value", trawl=SPRING), "se": long("fleet", "value", trawl=ERRORS)},
    "an se and a cv": {"data": wide(cpue=SPRING, se=ERRORS * SPRING, cv=np.sqrt(np.expm1(ERRORS**2)))},
    "stock synthesis": {"data": wide(seas=1, index=3, obs=SPRING, se_log=ERRORS)},
    "dlmtool": {
        "data": across(
            "Year", Abundance_index=SPRING, CV_Abundance_index=np.sqrt(np.expm1(ERRORS**2)), Recruitment_index=AUTUMN
        )
    },
}


@pytest.mark.parametrize("form", ERROR_FORMS)
def test_errors_find_their_series(read, form):
    model = read(ERROR_FORMS[form] | {"catch": wide(trawl=TRAWL, line=LINE)})
    assert (model.catch.tolist(), *series_of(model).values()) == (CATCH.tolist(), SPRING.tolist())
    np.testing.assert_allclose(model.observations["log_sd"], ERRORS)


def test_the_same_fleet_in_two_files_of_indices_keeps_its_own_errors(read):
    files = {"cpue": wide(a=SPRING), "survey": wide(a=AUTUMN), "survey_se": wide(a=ERRORS)}
    assert read(CATCHES | files).observations["log_sd"].tolist() == [0] * 8 + ERRORS.tolist()


def test_column_options_can_name_their_file(read):
    files = {"a": wide(trawl=TRAWL, line=LINE), "b": wide(trawl=SPRING, line=AUTUMN)}
    model = read(files, catch_columns="a.csv:trawl,a:line", index_columns="b.csv:line")
    assert (model.catch.tolist(), series_of(model)) == (CATCH.tolist(), {"line": AUTUMN.tolist()})
    with pytest.raises(sb.InputError, match="a second catch for 2001"):
        read(files, catch_columns="trawl,line")
    with pytest.raises(sb.InputError, match="Unknown file 'c'"):
        read(files, catch_columns="c:trawl")
    with pytest.raises(sb.InputError, match="Give the data again"):
        model.replace(index_columns="b:trawl")


def test_a_dlmtool_sheet_gives_its_series_and_lists_the_rest(read):
    series = across("Year", Catch=CATCH, CV_Catch=0.1, Abundance_index=SPRING, Mean_length=NETS).to_csv(index=False)
    text = (
        f"Name,Data\nM,0.2\n{series}CAA 2003,1,5,3\nCAL_bins,{','.join(map(str, range(20)))}\nCV Index Reference,0.2\n"
    )
    model = read({"catch_and_index": text})
    assert (model.catch.tolist(), *series_of(model).values()) == (CATCH.tolist(), SPRING.tolist())
    assert all(name in " ".join(model.notes) for name in ("M,", "CAL_bins", "CAA 2003", "Mean length"))
    assert model.fishery.own_sd == pytest.approx(0.1, abs=1e-3)


def test_faults_among_the_rows_left_out_refuse_nothing(read):
    early = pd.DataFrame({"year": [1999, 2000, 2000], "catch": ["see text", 4, 5], "index": -999, "index_cv": 40})
    table = pd.concat([early, wide(catch=CATCH, index=SPRING, cpue=0).assign(index_cv=0.1)])
    model = read({"data": table}, start_year=2001, exclude="cpue")
    assert (model.catch.tolist(), series_of(model)) == (CATCH.tolist(), {"index": SPRING.tolist()})


ID = "Stock,StartYear,EndYear,Resilience,stb.low,stb.hi,endb.low,endb.hi,btype,e.creep\n"


def test_cmsys_id_file_sets_only_what_the_user_has_not(read):
    data = wide(Stock="A", ct=CATCH, bt=SPRING * 1000 * (YEARS != 2004))
    files = {
        "catch": data,
        "id": ID.replace("Year", " Year") + "A,2002,2007,Very low,0.4,0.8,NA,NA,biomass,\nB,,,wrong,,,,,,\n",
    }
    model = read(files)
    assert (model.first_year, model.final_year, model.coords["index"], len(model.observations)) == (2002, 2007, [], 5)
    assert model.priors["r"] == sb.Production(INDEX | CATCHES, resilience="Very.low").priors["r"]
    own = read(files, sb.SSRA, priors={"r": 0.5}, end_year=2008)
    assert (own.final_year, own.priors["r"].support, own.priors["initial_depletion"].support) == (
        2008,
        (0.5, 0.5),
        (0.4, 0.8),
    )
    assert "depletion in 2002 is outside" in read(files, start_year=2003).cautions[0]


def test_cmsys_effort_creep_and_last_depletion(read):
    model = read({"catch": wide(Stock="A", ct=CATCH, bt=SPRING), "id": ID + "A,,,Low,,,0.1,0.4,CPUE,2\n"})
    np.testing.assert_allclose(model.observations["value"], SPRING * 0.98 ** np.arange(8))
    assert "depletion_2008" in model.priors and "depletion_2008" not in model.without_observations_after(2006).priors


@pytest.mark.parametrize(
    "files",
    [
        TIMED["long"],
        FLEET_EFFORTS["rows"],
        ERROR_FORMS["a file"] | CATCHES,
        CATCHES | {"data": wide(biomass=AUTUMN * 99, biomass_se=200, cpue=SPRING, cpue_cv=ERRORS)},
    ],
)
def test_the_tidy_tables_and_the_models_files_read_back_the_same(read, tmp_path, files):
    model = read(files)
    sb.write_inputs(model, tmp_path)
    own = {name: pd.read_csv(io.StringIO(table.to_csv(index=False))) for name, table in model.files().items()}
    for again in (sb.Production(tmp_path), sb.Production(own)):
        for name in ("catch", "log_survey", "survey_time", "survey_variance", "survey_index"):
            np.testing.assert_allclose(getattr(again, name), getattr(model, name))
    with pytest.raises(sb.InputError, match="is one of the inputs"):
        sb.write_inputs(sb.Production(tmp_path), tmp_path, overwrite=True)


FORMS = {
    **{name: files | INDEX for name, files in CATCH_FORMS.items()},
    **{f"timed by {name}": files for name, files in TIMED.items()},
    **{f"effort in {name}": files for name, files in FLEET_EFFORTS.items()},
    **{f"errors in {name}": files | {"catch": wide(trawl=TRAWL, line=LINE)} for name, files in ERROR_FORMS.items()},
    "a total that nothing adds up to": {"data": wide(catch=CATCH, catch_line=NETS, index=SPRING)},
    "an effort beside its rate": {"data": wide(catch=CATCH, effort=NETS, cpue=SPRING)},
}


@pytest.mark.parametrize("form", FORMS)
def test_the_written_plan_reads_alike_and_so_do_the_index_rules(tmp_path, form):
    for name, table in FORMS[form].items():
        (tmp_path / f"{name}.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))
    model = sb.Production(tmp_path)
    (config := tmp_path / "reading.toml").write_text(reading_config(model), encoding="utf-8")
    again = sb.Production(tmp_path, config=config)
    assert again.options.roles and again.inputs.tables.keys() == model.inputs.tables.keys()
    for name, table in model.inputs.tables.items():
        pd.testing.assert_frame_equal(again.inputs.tables[name], table)
    for_rules = read_index_table(tmp_path, ReadingOptions()).tables
    np.testing.assert_allclose(for_rules["years"]["catch"], CATCH)
    np.testing.assert_allclose(for_rules["surveys"]["value"], model.inputs.tables["surveys"]["value"])
