"""The one reader of a stock's catches and surveys. It makes a plan of every column, and then applies it.

A role given by the user, as in reading.toml, counts as their own word, so a column that it ignores gets no caution.

Errors. Given both an SE and a CV, the CV is used. An error, a factor or a time belongs to its series, and is left out
with it. If another measurement stands between a bare ``cv`` and the series, the user is asked whose it is. A standard
error is in its series' unit, unless it has its own or ``se_scale=log``. One that is under 1% of its values, or over
200%, gets a caution.

Indices. A column that only counts the rows or the years, or one of the young alone (``age0``, ``recruit``, ``YOY``), is
ignored with a caution. A column ``Index`` that numbers the surveys, beside their estimates, splits them into series. An
index that is written again on every fleet's row counts once, as does a catch on every survey's row.

Two columns may be one survey: they have one name in two units, or keep the same ratio to within 5%, or one lies halfway
between two others or is their mean. You are then asked which to fit. Limits and fitted values that are named as such
are left out.

Names of files. ``landings`` serves as ``catch``, and ``index`` or ``survey`` as ``cpue``. Failing a name, the title
above the table says what it holds. Columns of confidence limits, sample sizes, prices, quotas and the like are left
out, as a stated assumption.

Units. Counts convert among themselves. Of an abundance in two units, the one that matches the catch is used. The user
is asked if the catch then has no unit, or if only one part of a catch has a unit and that is not tonnes.

Parts of a catch. A total's names are ``total``, ``all``, Всего, or a plain ``catch``. If the parts come to more than
the total, the total is used, with a caution. Limits pair from left to right; where a third column has the catch itself,
they are used only if given the roles ``low`` and ``high``.

- Other removals, such as ``bycatch`` or ``recreational``, are taken to be within a larger ``catch``, with a caution.
  Beside landings alone, you are asked. As rows, or among a catch file's fleets, they are parts like any other.
- Columns that may be two accounts of one catch are never added unasked. The signs are their names (``official``,
  ``revised``, ``fitted``, one name in two units), or values that keep the same ratio, keep close together, or are often
  equal. Values are no such sign for months, or for columns named after gears, sectors, ages or some common places,
  whose shares may have been assumed.

Times. The option ``timing`` overrides the data. Dates such as 03/04/1998 are refused, unless the column shows which
number is the month.

Effort is set against the catch of the same fleet and the same months. It is never an index itself, even if it is listed
in ``index_columns``. A column such as ``hauls`` may be a survey's sample size, so it is taken as effort only when there
is no other series.
"""
