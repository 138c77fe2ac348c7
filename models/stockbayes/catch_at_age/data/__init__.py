"""Reading catches and surveys at age, and the biology that goes with them.

A Lowestoft table's layout code is 1 for a full table, 2 for one row for all years, 3 for one value, or 5 for one value
a year. Columns past the stated ages are not used, as in SAM. A title that names another unit gets a caution, and is not
converted. Other files in the folder are listed and ignored, but a CSV or xlsx file is read too if its name says that it
adds something, as survey_acoustic.csv does.

Among the settings of model.cfg that are not followed are ``keyQpow``, ``noScaledYears``, an unstructured covariance,
and ``corFlag`` 3, which is fitted as ``fishing=separable``. A file whose keys do not match the fleets or ages is
refused.

In tidy tables, ages across may be headed ``1``, ``age1``, ``Age 1``, ``a1`` or ``X1``, or the years may run across. A
survey's oldest age, if written ``5+``, counts all older fish too. Fleets' weights are averaged by their numbers. Other
columns of numbers give a caution until ``roles`` names them, and so does a bare ``ssb`` or ``recruits``, which may be
another assessment's result.

A survey in the year after the last catch has that year's biology, or else the last year's. A weight of zero is missing,
but a stock weight that is zero at one age in every year stays so. Weights that lack a whole year or age of the catch
are refused, as are a share above 1 and an M above 5. An age's usual weight over 100 kg gets a caution, and over 1,000
kg is refused: it may be in grams. Landings and discards that differ from the catch by over 10% get a caution. Totals
that match the landings, and not the catch, get none.
"""
