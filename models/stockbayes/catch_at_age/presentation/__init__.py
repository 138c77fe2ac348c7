"""A catch-at-age fit in words, tables and figures."""
