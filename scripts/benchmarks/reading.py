"""Time the reading of three simulated files of 100,000 rows."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import stockbayes as sb

ROWS = 100_000


def main() -> None:
    rng, rows = np.random.default_rng(1), np.arange(ROWS)
    catch, index = rng.uniform(100, 900, ROWS).round(1), rng.uniform(1, 9, ROWS).round(4)
    days = (pd.Timestamp("1990-01-01") + pd.to_timedelta(rows // 10, "D")).strftime("%Y-%m-%d")
    years = pd.DataFrame({"year": range(1990, 2018), "catch": 400.0})
    stocks = {"stock": [f"s{row // 50}" for row in rows], "year": 1970 + rows % 50, "catch": catch, "index": index}
    daily = {"date": days, "fleet": [f"fleet {row % 10}" for row in rows], "catch": catch, "effort": index}
    cases = {
        "One of 2,000 stocks": (stocks, [], {"stock": "s7"}),
        "Daily catch and effort of ten fleets": (daily, [], {}),
        "A survey's hauls": ({"date": days, "index": index}, [years], {}),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (columns, others, options) in cases.items():
            pd.DataFrame(columns).to_csv(file := Path(folder) / "data.csv", index=False)
            start = time.process_time()
            sb.Production.read([file, *others], sb.Production.Options(**options))
            print(f"{name}: {time.process_time() - start:.1f} CPU seconds.")


if __name__ == "__main__":
    main()
