"""Any stock with known catches and surveys: what the production models share with a user's own ``StockModel``."""
