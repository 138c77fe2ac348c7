import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stockbayes.tables.times import is_day_first, parse_time, parse_times


@given(
    day=st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)),
    form=st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%Y%m%d", "%d %B %Y", "%d-%b-%Y", "%Y-%m-%d 00:00:00"]
    ),
)
def test_a_date_in_any_form_is_its_share_of_the_year(day, form):
    start, end = (datetime.date(day.year + ahead, 1, 1) for ahead in (0, 1))
    for cell in (day, f"{day:{form}}"):
        assert parse_time(cell) == (day.year, pytest.approx((day - start) / (end - start), abs=1e-4))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1996Q1", "Q4 1996", "2 кв. 1997"], [(1996, 0.125), (1996, 0.875), (1997, 0.375)]),
        (["2006-07", "2006-08"], [(2006, 6.5 / 12), (2006, 7.5 / 12)]),
        (["1996", "1996,5", "NA"], [(1996, 0), (1996, 0.5), None]),
        (["02/01/2001", "03/01/2001", "04/01/2001"], [(2001, 0.0849), (2001, 0.1616), (2001, 0.2466)]),
        (["31.02.2001", "1996-13", "July"], [None] * 3),
    ],
)
def test_a_columns_cells_settle_each_others_form(cells, expected):
    assert parse_times(cells) == expected


def test_seasons_are_no_months_and_an_unclear_date_is_known_to_be():
    assert [year for year, part in parse_times(["2006-07", "2007-08"]) if part != part] == [2006, 2007]
    assert is_day_first(["03/04/2001", "05/06/2001"]) is None


@given(st.text(alphabet="0129./-, qQjan:t", max_size=12))
def test_any_text_is_a_time_or_none(text):
    moment = parse_time(text)
    assert moment is None or not (moment[1] < 0 or moment[1] >= 1)
