"""The half page that opens a report: both verdicts, the status and the advice, with every warning on them."""

from itertools import accumulate

from stockbayes.advice.catch_options import Advice, advise
from stockbayes.advice.catch_search import Source, takes_catches
from stockbayes.advice.operating import fits_of
from stockbayes.advice.outlook import NO_CATCH
from stockbayes.advice.projection import NO_RISKS
from stockbayes.advice.rule_advice import RuleAdvice
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.report import rule_report
from stockbayes.report.numbers import headline, percent
from stockbayes.report.page import Banner, Block, Section, fit_banners
from stockbayes.report.text import marked
from stockbayes.report.words import quantity_words

#: The characters of status that the half page has room for. Warnings are never cut.
_STATUS_ROOM = 900
_NO_ADVICE = "No catch is advised."


def main_estimates(fit: FitRecord) -> list[tuple[str, str]]:
    """Each main quantity in words, with its value and interval."""
    main = (label for label in fit.summary().index if fit.quantity_of(label).name in fit.model.main_quantities)
    return [(quantity_words(fit, label), headline(fit, label, fit.quantity_of(label).unit)) for label in main]


def status_sentences(fit: FitRecord) -> list[str]:
    """The state of the stock in the family's own words or, if it has none, its main quantities with their intervals."""
    return marked(fit, fit.model.status(fit) or [f"{words}: {value}." for words, value in main_estimates(fit)])


def leading_count(sentences: list[str], room: int = _STATUS_ROOM) -> int:
    """How many of the first sentences the summary takes: at least one."""
    return max(sum(length <= room for length in accumulate(map(len, sentences))), 1)


def default_advice(fit: FitRecord) -> Advice | str:
    """What ``stockbayes advise`` gives with no options, or the reason that it gives nothing."""
    if fit.model.Scenario is None and not fit.model.refusal:
        return "This model has no projection, so it cannot show where a catch would lead."
    try:
        return advise(fit)
    except InputError as error:
        return str(error)


def advice_blocks(advice: Advice | str) -> list[Block]:
    """The warnings that go before any catch; then the leading rule's catch and its risk, or why there is none."""
    if isinstance(advice, str):
        return [_NO_ADVICE, advice]
    fits = fits_of(advice.fit).values()
    warnings = ["The fit has NOT CONVERGED, so set no quota from it."] * any(not fit.converged for fit in fits)
    is_grave = warnings or advice.is_depleted or any(fit.support == "unsupported" for fit in fits)
    banners = [Banner("bad" if is_grave else "caution", each) for each in (*warnings, *advice.cautions)]
    if advice.by_rule is None or not advice.by_rule.rules:
        reason = "No harvest rule was run on this fit." if advice.fit.gives_risks else NO_RISKS
        listed = " The catch options show where constant catches lead." * takes_catches(advice.fit)
        return [*banners, _NO_ADVICE, reason + listed]
    catch, *others = rule_report.headlines(advice.by_rule, worded=True)
    details = [
        *_consequences(advice.by_rule),
        *others[len(advice.by_rule.rules) - 1 :],
        *advice.by_rule.notes,
        *advice.fit.model.catch_notes,
    ]
    return [*banners, catch, " ".join(details)]


def _consequences(advice: RuleAdvice) -> list[str]:
    row, measures = advice.outlook.iloc[0], advice.simulator.measures
    unfished = advice.outlook.loc[advice.outlook["option"] == NO_CATCH, "limit_risk"].to_numpy()
    beside = f" ({percent(unfished[0])} with no catch)" if len(unfished) and row["catch"] > 0 else ""
    outlook = (
        f"{'With that catch' if row['catch'] > 0 else 'With no catch'}, {measures.status} in {row['year'] + 1} is "
        f"{row['status_after']:.2f} (95% interval {row['status_q025']:.2f} to {row['status_q975']:.2f}), and the risk "
        f"that it is below the limit of {measures.limit:g} is {percent(row['limit_risk'])}{beside}."
    )
    interim = rule_report.interim_phrases(advice)
    assumed = [f"This assumes that {' and '.join(interim)}."] * bool(interim)
    return ["(unsupported) " * ("unsupported" in advice.source.warning) + outlook, *assumed]


def _fit_rows(source: Source, status: list[str]) -> list[Section]:
    """The verdicts, the status and the cautions. Each of several fits goes under its name."""
    fits = fits_of(source)
    verdicts, supports, cautions = list[Block](), list[Block](), dict[str, list[str]]()
    for name, fit in fits.items():
        verdict, support, *own = fit_banners(fit)
        lead = f"{name}: " * (len(fits) > 1)
        verdicts.append(Banner(verdict.tone, lead + verdict.text))
        supports.append(Banner(support.tone, lead + support.text))
        for each in own:
            cautions.setdefault(each.text, []).append(name)
    shared = [text if len(names) == len(fits) else f"{', '.join(names)}: {text}" for text, names in cautions.items()]
    return [
        Section("Convergence", verdicts),
        Section("Support by the data", supports),
        Section("Status", status),
        Section("Cautions", [Banner("caution", text) for text in shared]),
    ]


def fit_summary(fit: FitRecord, advice: Advice | str, status: list[str] | None = None) -> list[Section]:
    """The rows of the summary of report.html, from ``default_advice`` and, if at hand, ``status_sentences``."""
    status = status_sentences(fit) if status is None else status
    *leading, cautions = _fit_rows(fit, status[: leading_count(status)])
    return [*leading, Section("Advice", advice_blocks(advice)), cautions]


def advice_summary(advice: Advice) -> list[Section]:
    """The same for advice.html, which opens with the advice."""
    fits, status = fits_of(advice.fit), list[str]()
    for name, fit in fits.items():
        own = status_sentences(fit)
        # Several fits' verdicts take room from their status too.
        own = own[: leading_count(own, _STATUS_ROOM // len(fits) ** 2)]
        status += [f"{name}: {' '.join(own)}"] if len(fits) > 1 else own
    return [Section("Advice", advice_blocks(advice)), *_fit_rows(advice.fit, status)]
