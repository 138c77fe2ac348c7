"""A constant catch on a slider or a harvest rule, with the projection and the risk that follow."""

import math
from dataclasses import asdict, replace
from typing import Any

from matplotlib.ticker import MaxNLocator
from shiny import ui

from stockbayes.advice import projection_report, rule_report
from stockbayes.advice.mse import assumptions
from stockbayes.advice.mse.evaluation import evaluate
from stockbayes.advice.mse.report import evaluation_blocks
from stockbayes.advice.outlook import goal_chances, has_reference
from stockbayes.advice.report import advice_blocks, option_sections
from stockbayes.advice.rule_advice import AdviceSettings, advise_by_rule
from stockbayes.advice.rules.catalogue import named
from stockbayes.app import controls
from stockbayes.app.jobs import Job
from stockbayes.app.outlook import (
    REPLICATES,
    RULE_SETTINGS,
    Outlook,
    OutlookForm,
    OutlookSettings,
    Scope,
    box_names,
    read_outlook,
    scope_of,
)
from stockbayes.app.page import WAITING, Action, Page
from stockbayes.app.run import Run
from stockbayes.app.showing import fold, hint, problem, sections
from stockbayes.app.tabs.opening import no_run, verdicts
from stockbayes.app.typed import Entries, with_text
from stockbayes.app.wording import rule_label
from stockbayes.core.errors import InputError
from stockbayes.report.page import Banner, Block, Folded, Section

_SLIDER_STOPS, _MOST_YEARS = 100, 10
#: The last stop is a round number, a little beyond the top.
_ROUNDING = 1.03
_FOLD_TITLES = {"Advice by rule": "Beside other options"}
_FEW_REPLICATES = (
    f"With only {REPLICATES} simulated futures, a risk of a few percent may show as none. They show where a rule "
    "leads, but are too few to choose between rules. The manual's page on evaluating rules says how to do that."
)


def form_of(page: Page, run: Run) -> OutlookForm:
    return page.view.outlooks.get(run.stock, OutlookForm())


def _lever(form: OutlookForm, scope: Scope, entries: Entries, run: Run) -> ui.Tag:
    amount = entries.values.get("amount", scope.usual_amount)
    label = "Hunting, as a multiple of the usual"
    if scope.lever == "catch":
        label = f"Catch in each year ({scope.unit})" if scope.unit else "Catch in each year"
    # A larger amount doubles the slider's range, which then stays put while the slider is moved near it.
    top = scope.most_amount * 2 ** math.ceil(math.log2(max(amount / scope.most_amount / _ROUNDING, 1)))
    locator = MaxNLocator(_SLIDER_STOPS, steps=[1, 2, 5, 10])
    stops = [float(f"{stop:.6g}") for stop in locator.tick_values(0, top)]
    attributes = {"placeholder": "or type it", "aria_label": f"Exact {scope.lever}"}
    exact = controls.text_box(
        "outlook", form.settings.get("amount", ""), "amount", **attributes, **controls.invalid(entries, "amount")
    )
    slider = controls.slider("lever", "amount", label, stops, amount)
    return ui.div(slider, exact, controls.remarks(entries, "amount", run.words), class_="lever", data_key="lever")


def _form(form: OutlookForm, scope: Scope, boxes: dict[str, Entries], run: Run) -> ui.TagChild:
    ways = {"": "A constant harvest"}
    # One that suited another run must still be shown as chosen.
    for name in filter(None, [*scope.rules, form.rule]):
        ways[name] = rule_label(name) + (", the usual one" if name == scope.lead_rule else "")
    names = box_names(form, scope)

    def fields(edit: str, kind: type, typed: Any, usual: Any = None) -> ui.Tag:
        shown = [name for name in names[edit] if name != "amount"]
        return controls.option_fields(edit, kind, shown, typed, boxes[edit], run.words, usual)

    def folded(edit: str, title: str, kind: type, typed: Any, usual: Any = None) -> ui.TagChild:
        is_set = any(name in typed for name in names[edit])
        return fold(edit, title, fields(edit, kind, typed, usual), is_open=is_set) if names[edit] else None

    of_rule = None
    if form.rule:
        rule, typed = named(form.rule), form.of_rules.get(form.rule, {})
        of_rule = folded("rule-setting", "The rule's settings", type(rule), typed, asdict(rule))
    return ui.TagList(
        controls.labelled("Harvest by", controls.select("rule", ways, form.rule)),
        _lever(form, scope, boxes["outlook"], run) if "amount" in names["outlook"] else None,
        fields("outlook", OutlookSettings, form.settings),
        folded("scenario", "More about the harvest", scope.scenario, form.scenario),
        of_rule,
    )


def _chances(fit: Any, catch: float, outlook: Outlook) -> list[Block]:
    """The catch's rows of the strategy matrix. Like the projection, it starts straight after the data."""
    years = outlook.setting("years")
    by_rule, cautions, _ = advise_by_rule(fit, (), AdviceSettings(interim_years=0), outlook.future)
    banners: list[Block] = [Banner("caution", each) for each in cautions]
    if by_rule is None or not (by_rule.simulator.tables.matrix and has_reference(by_rule.simulator)):
        return banners
    measures = by_rule.simulator.measures
    goals = {
        "above_target": f"Stock at or above {measures.target_name}",
        "not_overfishing": f"F at or below {measures.reference}",
        "both": "Both",
    }
    yearly = goal_chances(by_rule.known, years, [catch]).set_index("year")[list(goals)].rename(columns=goals)
    return [*rule_report.shaded_by_year(yearly.T.rename_axis("Probability of"), _MOST_YEARS), *banners]


def _projected(_: Job, run: Run, scope: Scope, outlook: Outlook) -> ui.TagChild:
    fit, years, level = run.fit, outlook.setting("years"), outlook.setting("level")
    amount = {scope.lever: outlook.settings.get("amount", scope.usual_amount)} if scope.lever else {}
    try:
        projection = fit.project(years=years, **amount, **outlook.future)
    except InputError:
        # A harvest rate or an effort, set among the further settings, takes the catch's place. The text says which.
        if not outlook.scenario:
            raise
        projection, amount = fit.project(years=years, **outlook.future), {}
    content = [
        " ".join([*projection_report.projection_sentences(projection, level), *fit.model.catch_notes]),
        *(_chances(fit, amount["catch"], outlook) if "catch" in amount else []),
        projection.plot(level),
        Folded("Year by year", [projection_report.projection_table(projection, level)]),
    ]
    return sections([Section("Projection and risk", content)], run.words)


def _advised(job: Job, run: Run, outlook: Outlook) -> ui.TagChild:
    job.stage("Working out the advice")
    advice = outlook.advice(run.fit)
    folds = [Folded(_FOLD_TITLES.get(each.title, each.title), each.content) for each in option_sections(advice)]
    title = "This year's advice" if outlook.rule else "The usual rule's advice"
    return sections([Section(title, [*advice_blocks(advice), *folds])], run.words)


def _looped(job: Job, run: Run, outlook: Outlook) -> ui.TagChild:
    job.stage("Simulating futures under the rule")
    settings = {"years": outlook.setting("years"), **outlook.given(*RULE_SETTINGS), **outlook.scenario}
    evaluation = evaluate(run.fit, outlook.rule_text, replicates=REPLICATES, workers=0, progress=job, **settings)  # type: ignore[arg-type]
    assumed = Folded("What was assumed", assumptions.timing_sentences(evaluation)[1:])
    (figure := evaluation.plot()).set_figheight(3.6)
    content = [figure, *evaluation_blocks(evaluation), _FEW_REPLICATES, assumed]
    if outlook.setting("empirical"):
        content.insert(0, Banner("caution", "This closed loop does not count the empirical range."))
    return sections([Section("If the rule is followed", content)], run.words)


def _scope(job: Job, run: Run) -> Scope | None:
    job.stage("Working out the usual advice")
    return scope_of(run.fit)


def _answers(page: Page, run: Run, scope: Scope, outlook: Outlook) -> ui.TagChild:
    if not outlook.rule:
        projected = page.panel("outlook", _projected, run, scope, outlook)
        return ui.TagList(projected, page.panel("further_outlook", _advised, run, outlook.usual))
    # The futures are asked for only once the catch is there, so that it never waits for them.
    advised = page.panel("outlook", _advised, run, outlook)
    if page.is_waiting("outlook"):
        return advised
    return ui.TagList(advised, page.panel("futures", _looped, run, outlook))


def show(page: Page) -> ui.TagChild:
    if (run := page.run) is None:
        return no_run(page)
    scope = found = page.result("scope", _scope, run)
    # The boxes stay while another run of the stock takes this one's place.
    if found is WAITING and page.memory.get("scope", ("",))[0] == run.stock:
        scope = page.memory["scope"][1]
    if scope is None:
        return ui.TagList(verdicts(page, run), hint("This model has no projection, so it gives no advice."))
    if not isinstance(scope, Scope):
        return ui.TagList(verdicts(page, run), page.place("scope", scope))
    page.memory["scope"] = run.stock, scope
    form = form_of(page, run)
    outlook, boxes = read_outlook(form, scope)
    if any(each.errors for each in boxes.values()):
        answers: ui.TagChild = problem("No advice is shown while a box on the left has an error.")
    elif found is WAITING:
        answers = page.place("scope", WAITING)
    else:
        answers = _answers(page, run, scope, outlook)
    return ui.TagList(
        verdicts(page, run),
        ui.div(
            ui.div(_form(form, scope, boxes, run), id="outlook_form"),
            ui.div(answers, id="answers"),
            class_="split narrow",
            data_key="advice",
        ),
    )


def _change(page: Page, **changes: Any) -> None:
    if run := page.run:
        page.change(outlooks={**page.view.outlooks, run.stock: replace(form_of(page, run), **changes)})


def _typing_in(part: str) -> Action:
    def act(page: Page, name: str, text: str) -> None:
        if run := page.run:
            _change(page, **{part: with_text(getattr(form_of(page, run), part), name, text)})

    return act


def _set_rule_setting(page: Page, name: str, text: str) -> None:
    if run := page.run:
        form = form_of(page, run)
        _change(page, of_rules={**form.of_rules, form.rule: with_text(form.of_rules.get(form.rule, {}), name, text)})


ACTIONS: dict[str, Action] = {
    "rule": lambda page, _, name: _change(page, rule=name),
    "rule-setting": _set_rule_setting,
    "outlook": _typing_in("settings"),
    "lever": _typing_in("settings"),
    "scenario": _typing_in("scenario"),
}
