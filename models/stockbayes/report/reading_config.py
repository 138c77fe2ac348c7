"""The plan of a reading as a config file, to be edited and given back."""

import json
from dataclasses import asdict
from itertools import groupby

import tomli_w

from stockbayes.core.definition import Definition
from stockbayes.core.options import build_options


def reading_config(model: Definition) -> str:
    """The model's preset and options, with a role for each column. A role that cannot be given is a comment."""
    preset = model.config.preset
    usual = asdict(build_options(model.Options, model.presets[preset].options if preset else {}))
    options = {name: "none" if v is None else v for name, v in asdict(model.options).items() if v != usual[name]}
    given = options.pop("roles", ())
    opening = "How the files were read. Change a role, and give this file to --config along with the same files."
    said = (
        *(f"Assumed: {each}" for each in model.inputs.assumptions),
        *(f"Caution: {c}" for c in model.inputs.cautions),
    )
    lines = [*map(_comment, (opening, *said)), ""]
    lines.append(tomli_w.dumps(({"preset": preset} if preset else {}) | {"options": options}).rstrip())
    if "roles" in usual:
        lines += ["roles = [", *(f"    {json.dumps(each, ensure_ascii=False)},  # as asked" for each in given)]
        for file, rows in groupby(model.inputs.plan, lambda row: row["file"]):
            lines += [f"    {_comment(file)}", *(f"    {_role_line(**row)}" for row in rows)]
        lines.append("]")
    return "\n".join([*lines, ""])


def _role_line(entry: str, setting: str, role: str, unit: str, evidence: str, **_: str) -> str:
    why = f"in {unit}; {evidence}" if unit else evidence
    if setting:
        return f"{json.dumps(f'{entry}:{setting}', ensure_ascii=False)},  {_comment(why)}"
    return _comment(f"{entry} is read as {role}: {why}")


def _comment(text: str) -> str:
    return "# " + "".join(each if each.isprintable() else " " for each in text)
