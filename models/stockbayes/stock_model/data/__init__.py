"""From users' tables to the catch and survey tables of a production model.

``catch`` has ``year, catch, place``, with NaN for a year whose cell was empty. ``surveys`` has ``series, kind, year,
value, error, error_kind, place``, and ``time``, the part of the year, if any survey has one. ``place`` is the cell that
a value came from, for later error messages.
"""

from stockbayes.stock_model.data.reader import inputs_from_tables, read_production_data, read_stocks

__all__ = ["inputs_from_tables", "read_production_data", "read_stocks"]
