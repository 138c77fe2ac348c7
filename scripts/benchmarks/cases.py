"""The data sets and settings that are timed."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stockbayes import Model

_CONFIGS = Path(__file__).parents[1] / "validation/configs"
_THIRD_PARTY = Path(os.environ.get("STOCKBAYES_DATA", "STOCKBAYES_DATA"))


@dataclass(frozen=True)
class Case:
    family: str
    data: str
    config: str | None = None
    #: The third-party file or folder that it reads.
    needs: Path | None = None

    @property
    def arguments(self) -> list[str]:
        return [self.family, self.data, *(["--config", self.config] if self.config else [])]

    @property
    def is_available(self) -> bool:
        return self.needs is None or self.needs.exists()

    def model(self) -> "Model":
        from stockbayes.families import model_class

        return model_class(self.family)(self.data, config=self.config)


def _tuna(file: str, config: str | Path) -> Case:
    path = _THIRD_PARTY / "production" / file
    return Case("production", str(path), str(config), path)


JABBA_CASES = {
    "albacore": _tuna("polacheck_albacore.csv", "jabba"),
    "bigeye": _tuna("iccat_bigeye.csv", _CONFIGS / "jabba-bigeye.toml"),
    "swordfish": _tuna("iccat_swordfish_south.csv", _CONFIGS / "jabba-swordfish.toml"),
}
RAM_STOCKS = _THIRD_PARTY / "production/ram_100_stocks.csv"
_WHITE_SEA = _THIRD_PARTY / "wgharp/harpeast"
_FAMILY_CASES = {
    "ssra": Case("ssra", "sakhalin-crab"),
    "production": Case("production", "sakhalin-crab", "first-release"),
    "cohort": Case("cohort", str(_WHITE_SEA), "first-release", needs=_WHITE_SEA),
    "cohort-defaults": Case("cohort", "seals-simulated"),
    "squirrel": Case("squirrel", "amur-squirrel-simulated", "first-release"),
    "squirrel-defaults": Case("squirrel", "amur-squirrel-simulated"),
    "fur-seal": Case("fur-seal", "tyuleniy-simulated", "first-release"),
    "crab": Case("crab", "sakhalin-crab"),
}
#: Those that have a plain PyMC model to be timed beside. The manual's seals and squirrels have the default priors.
PLAIN_CASES = JABBA_CASES | {name: case for name, case in _FAMILY_CASES.items() if name not in {"cohort", "squirrel"}}
_AGE_STOCKS = ("GBwinter", "GOMcod", "GOMhaddock", "NScod", "Plaice", "SNEMAYT", "USAtlHerring", "WhiteHake")
AGE_CASES = {
    name: Case("catch-at-age", str(_THIRD_PARTY / "age" / name), needs=_THIRD_PARTY / "age" / name)
    for name in _AGE_STOCKS
}
#: With today's defaults, whose model is larger than JABBA's.
DEFAULT_ALBACORE = "albacore-defaults"
CASES = JABBA_CASES | _FAMILY_CASES | AGE_CASES | {DEFAULT_ALBACORE: replace(JABBA_CASES["albacore"], config=None)}
