"""SAM's ``model.cfg`` as options of this model, with a caution for each setting that it cannot follow.

In a matrix of keys, a row is a fleet, the catch first, and a column is an age. Equal keys share a parameter, and -1
means none (Nielsen & Berg 2014; ``saveConf`` in the R package stockassessment).
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.records import SURVEY, UNSTATED, Records, spans
from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH
from stockbayes.catch_at_age.sharing import NO_AGE, Cell, group_label
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array

_CORRELATIONS = {0: "none", 1: "equal", 2: "ar1"}
_SEPARABLE = 3
_RECRUITMENT = {0: "walk", 1: "ricker", 2: "beverton-holt", 3: "mean", 61: "hockey-stick", 63: "hockey-stick"}
_INDEX_KINDS = {0: "ssb", 2: "fishable", 5: "biomass"}
_OTHER_INDICES = {1: "catch", 3: "total catch", 4: "total landings", 6: "total numbers", 10: "Fbar"}
_OFF, _UNSET = ("0", "NA"), ("-1", "NA")
#: For each setting that is never followed: the values that leave it off, and what happens instead.
_NOT_FOLLOWED = {
    "keyQpow": (_UNSET, "each survey is proportional to the stock"),
    "noScaledYears": (_OFF, "the catches are taken as reported"),
    "obsLikelihoodFlag": (("LN",), "numbers at age are lognormal"),
    "fixVarToWeight": (_OFF, "every sd is estimated"),
    "fracMixF": (_OFF, "the steps of log F are normal, without heavy tails"),
    "fracMixN": (_OFF, "the errors of log numbers are normal, without heavy tails"),
    "constRecBreaks": ((), "mean recruitment is the same in all years"),
    "predVarObsLink": (_UNSET, "an observation's sd does not depend on its size"),
    "stockWeightModel": (_OFF, "stock weights are taken as known"),
    "catchWeightModel": (_OFF, "catch weights are taken as known"),
    "matureModel": (_OFF, "maturity is taken as known"),
    "mortalityModel": (_OFF, "natural mortality is taken as known"),
    "keyXtraSd": ((), "no year has an sd of its own"),
    "logNMeanAssumption": (_OFF, "the equations give the median of the numbers"),
    "initState": (_OFF, "the first year's numbers and F have their own priors"),
    "recruitmentAutocorrelation": (_OFF, "the errors of recruitment are independent"),
    "keyLogFseason": (_UNSET, "F is even through the year"),
    "hockeyStickCurve": (("20", "NA"), "the hockey stick has this model's own bend"),
}
#: These do nothing unless one of those above is on.
_DEPENDENT = re.compile(
    r"keyScaledYears|keyParScaledYA|key(StockWeight|CatchWeight|Mature|Mortality)(Mean|ObsVar)"
    r"|seasonTimes|isFishingSeason|seasonFirstYear|seasonFixedEffect"
)


def is_sam_config(text: str) -> bool:
    return bool(re.search(r"^\s*\$(minAge|maxAge|keyLogFsta|keyLogFpar|fbarRange|corFlag)\b", text, re.MULTILINE))


class SamConfig:
    """``options`` reads it beside the records, from which it drops the survey ages that it does not use."""

    def __init__(self, path: Path, text: str, records: Records) -> None:
        self.path, self.records = path, records
        self.settings = _settings(path, text)
        self.followed: set[str] = set()
        self.fleets = [CATCH, *records.of(SURVEY)["fleet"].unique()]
        self.caught = records.of(CATCH).dropna(subset="value")
        aged = pd.concat([self.caught, records.of(SURVEY)])["age"]
        first, last = self._whole("minAge", int(aged.min())), self._whole("maxAge", int(self.caught["age"].max()))
        if not 0 <= first < last <= self.caught["age"].max():
            raise InputError(
                f"{path} is for ages {first}-{last}, and the catch has ages {spans(self.caught['age'])}. Correct "
                "minAge and maxAge, or take the file out of the folder."
            )
        self.ages = list(range(first, last + 1))

    def options(self) -> dict[str, object]:
        """Those that differ from the defaults."""
        self._set_index_kinds()
        self._drop_unused_ages()
        options = {
            **self._age_range(),
            **self._fishing(),
            **self._recruitment(),
            "q_ages": self._q_ages(),
            "sigma_n_ages": self._sigma_n_ages(),
            "sigma_obs_ages": _own_sds(
                self._groups("keyVarObs", self._observed(self.fleets)), self._observed(self.fleets)
            ),
            "correlated_ages": self._correlated_ages(),
            "heavy_tails": self._heavy_tails(),
        }
        self._name_the_rest()
        return {name: value for name, value in options.items() if value != ()}

    def _caution(self, setting: str, instead: str) -> None:
        self.records.cautions.append(f"{self.path.name}: {setting} is not followed; {instead}.")

    def _words(self, name: str) -> list[str]:
        self.followed.add(name)
        return [word for row in self.settings.get(name, []) for word in row]

    def _numbers(self, name: str, *counts: int) -> list[int]:
        """With -1 for NA. There are none, or one of these ``counts``."""
        found = self._words(name)
        for word in found:
            if not re.fullmatch(r"NA|-?\d{1,9}(\.0*)?", word):
                raise InputError(f"{self.path}: ${name} has '{word}', where a whole number is needed. Correct it.")
        if found and counts and len(found) not in counts:
            raise self._misfit(name, f"{len(found)} values", " or ".join(map(str, dict.fromkeys(counts))))
        return [-1 if word == "NA" else int(float(word)) for word in found]

    def _whole(self, name: str, default: int) -> int:
        found = self._numbers(name)
        if len(found) > 1:
            raise InputError(f"{self.path}: ${name} has {len(found)} values, and needs one. Correct it.")
        return found[0] if found else default

    def _misfit(self, name: str, has: str, needs: str) -> InputError:
        return InputError(
            f"{self.path}: ${name} has {has}, and needs {needs}, for the fleets {', '.join(self.fleets)} and the ages "
            f"{spans(self.ages)}. Use the file that was saved for these data, or take it out of the folder."
        )

    def _matrix(self, name: str, width: int) -> Array | None:
        if not (keys := self._numbers(name)):
            return None
        rows = self.settings[name]
        if len(rows) != len(self.fleets) or {len(row) for row in rows} != {width}:
            widths = spans([len(row) for row in rows])
            raise self._misfit(name, f"{len(rows)} rows of {widths}", f"{len(self.fleets)} rows of {width}")
        return np.reshape(keys, (len(rows), width))

    def _observed(self, fleets: Iterable[str]) -> list[Cell]:
        """The cells that have a value above zero."""
        cells: list[Cell] = []
        for fleet in fleets:
            rows = self.caught if fleet == CATCH else self.records.of(SURVEY).query("fleet == @fleet")
            ages = rows.loc[rows["value"] > 0, "age"]
            if len(ages) and ages.isna().all():
                cells.append((fleet, NO_AGE))
            if self._has_plus_group:
                ages = ages.clip(upper=self.ages[-1])
            cells += [(fleet, age) for age in self.ages if (ages == age).any()]
        return cells

    @property
    def _has_plus_group(self) -> bool:
        return self._numbers("maxAgePlusGroup", 1, len(self.fleets))[:1] != [0]

    def _groups(self, name: str, cells: Sequence[Cell]) -> list[list[Cell]]:
        """The cells that share each key. An index without ages has its key in the first column."""
        if (keys := self._matrix(name, len(self.ages))) is None:
            return []
        groups: dict[int, list[Cell]] = {}
        for fleet, age in cells:
            key = keys[self.fleets.index(fleet), 0 if age == NO_AGE else age - self.ages[0]]
            groups.setdefault(int(key), []).append((fleet, age))
        if unset := groups.pop(-1, None):
            self._caution(f"the -1 of {name} at {_entry(unset)}", "there are data there, which get a parameter")
        return list(groups.values())

    def _set_index_kinds(self) -> None:
        rows = self.records.rows
        for fleet, code in zip(self.fleets, self._numbers("keyBiomassTreat", len(self.fleets)), strict=False):
            own = (rows["fleet"] == fleet) & (rows["kind"] == UNSTATED)
            if not own.any() or code < 0:
                continue
            if code in _INDEX_KINDS:
                rows.loc[own, "kind"] = _INDEX_KINDS[code]
            else:
                meaning = f" (an index of {_OTHER_INDICES[code]})" if code in _OTHER_INDICES else ""
                self._caution(f"keyBiomassTreat {code}{meaning}", f"{fleet} is left out")
                rows.loc[own, "value"] = np.nan

    def _drop_unused_ages(self) -> None:
        if (keys := self._matrix("keyLogFpar", len(self.ages))) is None:
            return
        rows = self.records.rows
        for fleet, own_keys in zip(self.fleets[1:], keys[1:], strict=True):
            own = (rows["quantity"] == SURVEY) & (rows["fleet"] == fleet) & (rows["kind"] == AT_AGE)
            is_unused = rows["age"].clip(upper=self.ages[-1]).isin(np.array(self.ages)[own_keys < 0])
            if (unused := own & is_unused & rows["value"].notna()).any():
                ages = spans(rows.loc[unused, "age"])
                self.records.notes.append(f"Left out, having no key in keyLogFpar: {fleet} at age {ages}.")
                rows.loc[unused, "value"] = np.nan

    def _age_range(self) -> dict[str, object]:
        options: dict[str, object] = {}
        if self.ages[0] != self.caught["age"].min():
            options["min_age"] = self.ages[0]
        if self.ages[-1] != self.caught["age"].max():
            options["max_age"] = self.ages[-1]
        if not self._has_plus_group:
            options["plus_group"] = False
        flags = zip(self.fleets[1:], self._numbers("maxAgePlusGroup")[1:], strict=False)
        oldest = dict(self._observed(fleet for fleet, flag in flags if flag == 1))
        options["survey_plus_groups"] = tuple(
            name for name, age in oldest.items() if age not in {NO_AGE, self.ages[-1]}
        )
        if fbar := self._numbers("fbarRange", 2):
            options["fbar_ages"] = f"{fbar[0]}-{fbar[1]}"
        return options

    def _fishing(self) -> dict[str, object]:
        fished = self._observed([CATCH])
        shared = self._groups("keyLogFsta", fished)
        options: dict[str, object] = {"f_ages": _shared(shared, fished, named=False)}
        flag = self._whole("corFlag", 2)
        if flag == _SEPARABLE:
            self._words("keyVarF")
            self._caution("corFlag 3", "F is a fixed selectivity times one yearly level, which is the nearest form")
            return options | {"fishing": "separable"}
        if flag not in _CORRELATIONS:
            self._caution(f"corFlag {flag}", "the steps of F are AR(1) across ages")
        elif flag != 2:
            options["f_correlation"] = _CORRELATIONS[flag]
        sds = self._groups("keyVarF", fished)
        # Ages that share an F have one step, whose sd is that of the youngest.
        leader = {cell: group[0] for group in shared for cell in group}
        sds = [[cell for cell in fished if leader.get(cell, cell) in group] for group in sds]
        return options | {"sigma_f_ages": _own_sds(list(filter(None, sds)), fished, named=False)}

    def _recruitment(self) -> dict[str, object]:
        code = self._whole("stockRecruitmentModelCode", 0)
        if code not in _RECRUITMENT:
            self._caution(f"stockRecruitmentModelCode {code}", "recruitment is a random walk")
        return {"recruitment": _RECRUITMENT[code]} if code and code in _RECRUITMENT else {}

    def _q_ages(self) -> tuple[str, ...]:
        surveyed = self._observed(self.fleets[1:])
        return _shared(self._groups("keyLogFpar", surveyed), surveyed)

    def _sigma_n_ages(self) -> tuple[str, ...]:
        keys = self._numbers("keyVarLogN", len(self.ages))
        if keys and keys[0] in keys[1:]:
            self._caution("keyVarLogN's one sd for recruits and older fish", "recruits have their own")
        groups: dict[int, list[Cell]] = {}
        for age, key in zip(self.ages[1:], keys[1:], strict=False):
            groups.setdefault(key, []).append((CATCH, age))
        return _own_sds(list(groups.values()), [(CATCH, age) for age in self.ages[1:]], named=False)

    def _correlated_ages(self) -> tuple[str, ...]:
        forms, keys = self._words("obsCorStruct"), self._matrix("keyCorObs", len(self.ages) - 1)
        if forms and len(forms) != len(self.fleets):
            raise self._misfit("obsCorStruct", f"{len(forms)} values", str(len(self.fleets)))
        gaps: dict[object, list[tuple[str, int]]] = {}
        for row, (fleet, form) in enumerate(zip(self.fleets, forms, strict=False)):
            if form in {"ID", "NA"}:
                continue
            if form != "AR":
                self._caution(f"obsCorStruct {form} for {fleet}", "its errors are AR(1) across ages")
            observed = self._observed([fleet])
            for at, age in enumerate(self.ages[:-1]):
                if (fleet, age) in observed and (fleet, age + 1) in observed:
                    has_key = form == "AR" and keys is not None and keys[row, at] >= 0
                    gaps.setdefault(keys[row, at] if has_key and keys is not None else fleet, []).append((fleet, age))
        return tuple(entry for own in gaps.values() for entry in self._correlations(own))

    def _correlations(self, gaps: Sequence[tuple[str, int]]) -> list[str]:
        """The entry of the gaps that share a key, each named by its younger age."""
        cells: list[Cell] = list(dict.fromkeys((fleet, age + step) for fleet, age in gaps for step in (0, 1)))
        if all((fleet, age) in gaps for fleet, age in cells if (fleet, age + 1) in cells):
            return [_entry(cells, self._observed(self.fleets))]
        self._caution(f"keyCorObs's one key for gaps that lie apart in {_entry(cells)}", "each gap has its own")
        return [f"{fleet}:{age}-{age + 1}" for fleet, age in gaps]

    def _heavy_tails(self) -> tuple[str, ...]:
        written = self._words("fracMixObs")
        shares = pd.to_numeric(pd.Series(written, dtype=str), errors="coerce")
        if not shares.between(0, 1).all():
            raise InputError(f"{self.path}: $fracMixObs has {' '.join(written)}. Write shares between 0 and 1.")
        if shares.any() and len(shares) != len(self.fleets):
            raise self._misfit("fracMixObs", f"{len(shares)} values", str(len(self.fleets)))
        pairs = zip(self.fleets, shares, strict=False)
        return tuple(f"{fleet}:{share:g}" for fleet, share in pairs if share and self._observed([fleet]))

    def _name_the_rest(self) -> None:
        for name in [each for each in self.settings if each not in self.followed and not _DEPENDENT.fullmatch(each)]:
            off, instead = _NOT_FOLLOWED.get(name, (_UNSET, "this model has no such setting"))
            if on := [word for word in dict.fromkeys(self._words(name)) if re.sub(r"\.0*$", "", word) not in off]:
                self._caution(f"{name} ({', '.join(on[:4])})", instead)


def _settings(path: Path, text: str) -> Mapping[str, list[list[str]]]:
    """The rows of words under each ``$name``."""
    settings: dict[str, list[list[str]]] = {}
    rows: list[list[str]] = []
    for number, line in enumerate(text.split("\n"), start=1):
        found = re.findall(r"""[^\s,;"']+""", line.partition("#")[0])
        if found and found[0].startswith("$"):
            name = found.pop(0)[1:]
            if name in settings:
                raise InputError(f"{path}, line {number}: ${name} is given a second time. Remove one.")
            rows = settings[name] = []
        if found:
            rows.append(found)
    return settings


def _entry(cells: Sequence[Cell], observed: Sequence[Cell] = (), named: bool = True) -> str:
    """A group as the options write it. A fleet's name alone stands for all of its ``observed`` cells."""
    if not named:
        return group_label([("", age) for _, age in cells], {})
    return group_label(cells, {fleet: [age for name, age in observed if name == fleet] for fleet, _ in cells})


def _shared(groups: Sequence[list[Cell]], observed: Sequence[Cell], named: bool = True) -> tuple[str, ...]:
    """The entries for F or catchability, where a fleet of three ages or more that none names ties its two oldest."""
    if not groups:
        return ()
    listed = [group for group in groups if len(group) > 1]
    for fleet in dict.fromkeys(fleet for fleet, _ in observed):
        own = [cell for cell in observed if cell[0] == fleet]
        naming = [group for group in listed if set(group) & set(own)]
        if len(own) > 2 and naming == [own[-2:]]:
            listed.remove(own[-2:])
        elif len(own) > 2 and not naming:
            listed.append(own[-1:])
    return tuple(_entry(group, observed, named) for group in listed)


def _own_sds(groups: Sequence[list[Cell]], observed: Sequence[Cell], named: bool = True) -> tuple[str, ...]:
    """The entries for an sd, where the ages of a fleet that none names share one: here, its largest group."""
    listed = list(groups)
    for fleet in dict.fromkeys(fleet for fleet, _ in observed):
        if own := [group for group in groups if {name for name, _ in group} == {fleet}]:
            listed.remove(max(own, key=len))
    return tuple(_entry(group, observed, named) for group in listed)
