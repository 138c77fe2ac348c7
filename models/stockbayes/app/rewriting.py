"""One message, read from left to right, with each code name, flag and command put in the page's words."""

import re
from collections.abc import Callable

from stockbayes.app.glossary import Control, Glossary, controls_of, rule_kinds
from stockbayes.app.titles import preset_words, rule_label
from stockbayes.core.quantities import capitalised, label_phrase
from stockbayes.families import COMMANDS, MODELS, model_class

_SYMBOLS = {
    **{"msy": "MSY", "bmsy": "Bmsy", "fmsy": "Fmsy", "fbar": "Fbar", "ssb": "SSB"},
    **{"blim": "Blim", "btrigger": "MSY Btrigger", "lc": "Lc", "linf": "Linf"},
}
#: Rules and samplers whose names are also the words of ordinary sentences.
_ALSO_WORDS = {"constant", "intensity", "ramp", "40-10", "grid", "mode", "rejection", "least-squares"}
_COMMANDS = {
    "check": "“Run the checks” on the Checks tab",
    "fit": "the button Fit",
    "compare": "the Compare tab",
    "advise": "the Advice tab",
    "project": "the Advice tab",
}

_NAME = r"[A-Za-z]\w*"
_LABEL = rf"{_NAME}(?:\[[^\[\]]*\])?"
_CODE = r"[A-Za-z0-9]\w*(?:-\w+)*"
_PRIOR = r"[A-Za-z]\w*\((?:[^()]|\([^()]*\))*\)"
#: It runs to the next space, less the punctuation of the sentence.
_VALUE = rf"(?:{_PRIOR}|\S*[^\s.,;:)])"
#: A name may hold apostrophes, so a quotation runs to the last mark that could close it before another opens.
_QUOTED = r"""'.*?'(?!\w)(?:(?:(?![\s(]').)*\S'(?!\w))?|".*?"(?!\w)|“.*?”"""
_FILE = r"[\w~#+/\\-]+(?:\.[\w+/\\-]+)*\.[A-Za-z]\w{0,5}\b"
#: What follows these words is a list of the user's headers, or of names that may be typed.
_LISTED = r"(?:(?:among|has|reads|Choose from): |found \().*?(?=\.(?:\s|$)|$)"
_WORD_START = re.compile(r"(?<![\w':#+])[^\s.,;]|\.(?=\s)")
_RULE_NAMED = re.compile(r"rule '([\w-]+)[':]")


class Rewriting:
    """Each step is given a match at the present place, and returns the words for it, or None to let it pass."""

    def __init__(self, glossary: Glossary, message: str) -> None:
        self.glossary, self.message = glossary, message
        rules = (rule_kinds().get(name) for name in _RULE_NAMED.findall(message))
        #: A message about a rule means that rule's settings first.
        self.controls = {**glossary.controls, **controls_of(rules)}
        self.sentence, self.is_for_programmers = "", False

    def result(self) -> str:
        """Sentences that tell of commands which the page lacks are left out, unless there is no other."""
        sentences, at = [], 0
        while start := _WORD_START.search(self.message, at):
            self.sentence += self.message[at : start.start()]
            words, at = self._next_words(start.start())
            self.sentence += words
            if start[0] == ".":
                sentences.append((self.sentence, self.is_for_programmers))
                self.sentence, self.is_for_programmers = "", False
        sentences.append((self.sentence + self.message[at:], self.is_for_programmers))
        kept = "".join(sentence for sentence, is_dropped in sentences if not is_dropped)
        if not kept.strip():
            return "".join(sentence for sentence, _ in sentences)
        return kept.lstrip() if sentences[0][1] else kept

    def _next_words(self, at: int) -> tuple[str, int]:
        own = [name for name in self.glossary.own_names if self.message.startswith(name, at)]
        if phrases := [name for name in own if not re.fullmatch(r"\w+", name)]:
            longest = max(phrases, key=len)
            return longest, at + len(longest)
        for pattern, step in _STEPS:
            if (found := pattern.match(self.message, at)) and (words := step(self, found)) is not None:
                is_opening = words != found[0] and not self.sentence.strip() and self.message.endswith(".")
                return capitalised(words) if is_opening else words, found.end()
        return self.message[at], at + 1

    def _control(self, name: str) -> Control | None:
        return self.controls.get(name) or self.glossary.rule_controls.get(name)

    def _parameter(self, label: str) -> str:
        """A prior on the status of a year is named before any model has it."""
        if status := re.fullmatch(r"depletion_(\d{4})", label):
            return f"stock / K in {status[1]}"
        return label_phrase(label, self.glossary.quantities)

    def _set_to(self, label: str, value: str) -> str:
        if re.search(r"\b[Ss]et $", self.sentence):
            return f"{label} to {value}"
        return f"{label} set to {value}"

    def _rule_title(self, name: str, settings: str | None) -> str:
        title = f"“{rule_label(name)}”"
        return f"{title} with {self._rule_settings(name, settings)}" if settings else title

    def _rule_settings(self, name: str, settings: str) -> str:
        controls, phrases = controls_of([rule_kinds()[name]]), []
        for part in re.split(r",(?=\w+=)", settings):
            key, _, value = part.partition("=")
            phrases.append(f"{controls[key].label} set to {controls[key].shown(value)}" if key in controls else part)
        return " and ".join(phrases)

    # The steps.

    def unchanged(self, found: re.Match[str]) -> str:
        return found[0]

    def command(self, found: re.Match[str]) -> str:
        return _COMMANDS.get(found["command"]) or self.for_programmers(found)

    def for_programmers(self, found: re.Match[str]) -> str:
        self.is_for_programmers = True
        return found[0]

    def priors(self, found: re.Match[str]) -> str:
        given = re.findall(rf"--prior (?!NAME=)({_LABEL})=({_VALUE})", found[0])
        if not given:
            return "the boxes on the Priors tab"
        typed = (f"{value} for {self._parameter(label)}" for label, value in given)
        return f"{' and '.join(typed)} on the Priors tab"

    def rule_flag(self, found: re.Match[str]) -> str:
        if self.sentence.endswith("("):
            return "choose it under “Harvest by”"
        return self._set_to("“Harvest by”", f"“{rule_label(found['rule'])}”")

    def flag(self, found: re.Match[str]) -> str:
        if control := self._control(found["name"].replace("-", "_")):
            return self._set_to(control.label, found["value"]) if found["value"] else control.label
        return self.for_programmers(found)

    def code_of_rule(self, found: re.Match[str]) -> str | None:
        """The code that stands in brackets after a rule's title."""
        name = found["rule"]
        if name not in rule_kinds() or not self.sentence.casefold().endswith(f"{rule_label(name)} ".casefold()):
            return None
        self.sentence = self.sentence.removesuffix(" ")
        return f" (with {self._rule_settings(name, found['settings'])})" if found["settings"] else ""

    def rule(self, found: re.Match[str]) -> str | None:
        if found["rule"] not in rule_kinds():
            return None
        return (found["before"] or "") + self._rule_title(found["rule"], found["settings"])

    def roles(self, found: re.Match[str]) -> str:
        entries = re.findall(r"(.+?):(\w+)(?:,|$)", found["entries"])
        first, *others = ((f"'{column}'", f"“{role.replace('_', ' ')}”") for column, role in entries)
        further = (f" and that of {column} to {role}" for column, role in others)
        return self._set_to(f"the “Role” of {first[0]}", first[1]) + "".join(further)

    def assignment(self, found: re.Match[str]) -> str | None:
        name, value = found["name"], found["value"]
        if control := self.controls.get(name):
            return self._set_to(control.label, control.shown(value))
        words = self._parameter(name)
        if "(" in value or self.sentence.endswith("prior "):
            return f"{value} for {words}"
        if words != name:
            return f"{words} fixed at {value}"
        if control := self._control(name):
            return self._set_to(control.label, control.shown(value))
        return found[0]

    def introduced(self, found: re.Match[str]) -> str | None:
        """A name that the sentence calls an option or a setting."""
        name = found["name"]
        if name == "roles":
            return "the menu “Role”"
        control = self.glossary.options.get(name) if found["noun"] == "option" else None
        if control := control or self._control(name):
            return control.label
        return None

    def plain_option(self, found: re.Match[str]) -> str | None:
        """A name that is also a word, where only an option could stand."""
        if found[0] not in self.glossary.own_names and (control := self.controls.get(found[0])):
            return control.label
        return None

    def sampler(self, found: re.Match[str]) -> str | None:
        if words := self.glossary.samplers.get(found[0]):
            return words if words.isupper() else f"“{words}”"
        return None

    def preset(self, found: re.Match[str]) -> str | None:
        return f"“{preset_words(found[0])}”" if found[0] in self.glossary.presets else None

    def model(self, found: re.Match[str]) -> str | None:
        """A model's name stays, as its title spells it, if it is among that title's words."""
        if found[0] not in MODELS:
            return None
        title = model_class(found[0]).title
        among = re.search(re.escape(found[0]).replace(r"\-", "[- ]"), title, re.IGNORECASE)
        return among[0].lower() if among else f"“{title}”"

    def element(self, found: re.Match[str]) -> str:
        return label_phrase(found[0], self.glossary.quantities)

    def word(self, found: re.Match[str]) -> str:
        """Any other word is changed only if it cannot be an ordinary one."""
        name = found[0]
        if name in self.glossary.own_names or name in _ALSO_WORDS:
            return name
        if name in _SYMBOLS and (name in self.glossary.quantities or self._control(name)):
            return _SYMBOLS[name]
        if name in rule_kinds() and (self.glossary.knows_data or "rule" in self.message):
            return self._rule_title(name, None)
        if (words := self.sampler(found)) and (self.glossary.knows_data or "sampler" in self.message):
            return words
        if "-" in name:
            return self.preset(found) or name
        if not re.search(r"[_\d]", name):
            return name
        if name in self.controls:
            return self.controls[name].label
        if (words := self._parameter(name)) != name:
            return words
        control = self._control(name)
        return control.label if control else name


type _Step = Callable[[Rewriting, re.Match[str]], str | None]

_SETTINGS = rf"(?P<settings>\w+={_VALUE})"
_COMMAND_NAMES = "|".join([*_COMMANDS, *COMMANDS, "evaluate", "equilibrium", "models", "export"])
_OPTION_WORDS = r"(?:[Tt]he option )?"
#: At each place the first that matches, and does not pass, is taken.
_PATTERNS: list[tuple[str, _Step]] = [
    # Commands, and what must never change.
    (rf"(?P<mark>'?)stockbayes (?P<command>{_COMMAND_NAMES})\b(?(mark)[^']*')", Rewriting.command),
    (r"sb\.(?!csv|txt|dat|xls)(?P<command>[\w.]*\w)(?:\([^()]*\))?", Rewriting.command),
    (r"model\.(?:extend|pymc)\b(?:\([^()]*\))?", Rewriting.for_programmers),
    (r"(?P<before>rule )'(?P<rule>[\w-]+)(?::(?P<settings>[^']+))?'", Rewriting.rule),
    (rf"{_QUOTED}|{_PRIOR}|{_FILE}|{_LISTED}", Rewriting.unchanged),
    # Flags, and settings with their values.
    (rf"--prior(?: \S+={_VALUE})?(?: --prior \S+={_VALUE})*", Rewriting.priors),
    (rf"--rule (?P<rule>{_CODE})", Rewriting.rule_flag),
    (rf"(?:--set |{_OPTION_WORDS})roles=(?P<entries>.+?:\w+)(?=[.,;)](?:\s|$)| and |$)", Rewriting.roles),
    (rf"(?:--set |{_OPTION_WORDS})(?P<name>{_LABEL})=(?P<value>{_VALUE})", Rewriting.assignment),
    (r"--(?P<name>[a-z][a-z-]*)(?: (?P<value>\d+(?:\.\d+)?))?", Rewriting.flag),
    (rf"\((?P<rule>{_CODE})(?::(?P<settings>[^()]+))?\)", Rewriting.code_of_rule),
    (rf"(?P<before>)(?P<rule>{_CODE}):{_SETTINGS}", Rewriting.rule),
    # Names, known by the words beside them or else by their form.
    (rf"(?:[Tt]he (?:[\w-]+ )?|its )?(?P<noun>option|setting) (?P<name>{_NAME})\b(?!=)", Rewriting.introduced),
    (rf"(?:(?<=[Ss]et )|(?<=[Rr]aise )|(?<=[Ll]ower )){_NAME}(?=[.,;]| or |$)", Rewriting.plain_option),
    (r"^[a-z]+(?=: .*\.$| (?:is|sets|must) .*\.$)", Rewriting.plain_option),
    (rf"(?:(?<=[Ss]ampler )|(?<=, by )){_CODE}|^{_CODE}(?= (?:needs|fits|keeps|can|would) |$)", Rewriting.sampler),
    (rf"(?<=preset ){_CODE}", Rewriting.preset),
    (rf"{_CODE}(?= (?:model|fit|sampler)\b)", Rewriting.model),
    (rf"{_NAME}\[[^\[\]]*\]", Rewriting.element),
    (_CODE, Rewriting.word),
]
_STEPS = [(re.compile(pattern, re.DOTALL), step) for pattern, step in _PATTERNS]
