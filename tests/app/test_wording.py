"""No code name reaches the page, and the user's own words reach it unchanged."""

import ast
import re
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Literal, get_type_hints

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.text import Text

import stockbayes as sb
from known_stocks import FAMILIES, saved
from stockbayes.advice.mse.report import evaluation_blocks
from stockbayes.advice.mse.settings import Management, Scoring, World
from stockbayes.advice.projection import Uncertainty
from stockbayes.advice.projection_report import projection_sentences, scenario_text, scenario_words
from stockbayes.advice.report import advice_blocks, option_sections
from stockbayes.advice.rule_advice import AdviceSettings
from stockbayes.advice.rules.catalogue import rule_caption
from stockbayes.app.glossary import rule_kinds
from stockbayes.app.wording import Wording, example_words, preset_words, rule_label, sampler_words
from stockbayes.core.diagnostics import chain_verdict
from stockbayes.core.options import choice_words, option, option_choices, option_label
from stockbayes.core.sampler import Sampler
from stockbayes.families import model_class
from stockbayes.fitting.report import prior_section
from stockbayes.report.page import Banner, Folded, InHtml, OnPage, Shaded, fit_banners, in_full, shown_table
from stockbayes.report.summary import status_sentences
from stockbayes.report.words import CODE

ADVICE = [AdviceSettings, Uncertainty, Management, Scoring]
CODES = re.compile(
    r"[A-Za-z]\w*_\w+|[a-z]=\S|--[a-z]|stockbayes [a-z]+'|\bsb\.|[a-z]\[|\b(?:nuts|ssra|rb|rfb|chr|pbr|ices)\b"
)
#: What the user types or has typed: names in quotes, priors and files.
TYPED = re.compile(r"(?<!\w)'(?!stockbayes )[^']*'|[A-Z]\w+\([^()]*(?:\([^()]*\)[^()]*)*\)|[\w/]+\.(?:csv|dat|md)\b")


def codes_in(texts):
    return [text for text in texts if CODES.search(TYPED.sub("", text))]


@cache
def wording(family):
    return Wording.of(model_class(family), kinds=ADVICE)


def option_kinds(family):
    kind = model_class(family)
    return [kind.Options, kind.Scenario, *(sampler.settings for sampler in kind.samplers)]


# Labels and titles.


def test_every_form_has_distinct_labels_in_words():
    kinds = {*ADVICE, World, *rule_kinds().values(), *(kind for name in FAMILIES for kind in option_kinds(name))}
    for kind in kinds:
        labels = [option_label(each) for each in fields(kind)]
        assert len(set(labels)) == len(labels), kind
        assert all(label[0].isupper() and not re.search(r"_|\b(cv|se|ssb|[Mm]ax|[Mm]in)\b", label) for label in labels)
        for each in fields(kind):
            choices = option_choices(get_type_hints(kind)[each.name])
            assert set(each.metadata["words"]) <= set(choices), each.name
            assert len({choice_words(each, choice) for choice in choices}) == len(choices)


def test_an_outside_package_gets_words_from_its_names():
    @dataclass(frozen=True)
    class Options:
        net_depth: Literal["very-deep", "top_layer"] = option("very-deep", "where the net is set")

    (field,) = fields(Options)
    assert option_label(field) == "Net depth"
    choices = "very-deep", "top_layer", "true", "false"
    assert [choice_words(field, each) for each in choices] == ["Very deep", "Top layer", "Yes", "No"]
    assert sampler_words(Sampler("slice-sampling", "", Options, "")) == "Slice sampling"
    assert (preset_words("north-sea"), example_words("baltic_cod")) == ("North sea", "Baltic cod")
    assert rule_label("own-rule:cap=1") == "Own rule"
    words = Wording.of(sb.Model, kinds=[Options])
    assert words.text("Set net_depth=top_layer.") == "Set “Net depth” to “Top layer”."


@pytest.mark.parametrize("family", FAMILIES)
def test_menus_have_distinct_entries_and_say_what_is_simulated(family):
    kind = model_class(family)
    menus = {sampler_words: kind.samplers, preset_words: kind.presets, example_words: kind.examples}
    for words, entries in (menus | {rule_label: rule_kinds()}).items():
        assert len(set(map(words, entries))) == len(entries)
    assert all(("simulated" in name) == ("Simulated" in example_words(name)) for name in kind.examples)


# Messages.


@pytest.mark.parametrize(
    ("family", "message", "expected"),
    [
        ("production", "Or set start_year=1990.", "Or set “First year” to 1990."),
        ("production", "With fishing=known, it is.", "With “Fishing mortality” set to “Known catches”, it is."),
        ("production", "Choose one with the option stock.", "Choose one with “Stock to read”."),
        ("production", "The stock is low. Raise years.", "The stock is low. Raise “Years ahead”."),
        ("production", "Or set exclude=start_year:2001.", "Or set “Observations to leave out” to start_year:2001."),
        ("production", "Or set roles=a.csv:net haul:index.", "Or set the “Role” of 'a.csv:net haul' to “index”."),
        ("production", "sigma_proc=0 cannot be.", "Process error fixed at 0 cannot be."),
        ("production", "Give depletion_2016=Beta(a, b).", "Give Beta(a, b) for stock / K in 2016."),
        ("production", "The ssra model has none.", "The “Stochastic stock reduction analysis” model has none."),
        ("production", "Use 'stockbayes check'.", "Use “Run the checks” on the Checks tab."),
        ("production", "It is lost. Pass it to sb.load(path). Or not.", "It is lost. Or not."),
        (
            "production",
            "By the ICES MSY rule (ices:cap=5), no.",
            "By the ICES MSY rule (with “Largest catch” set to 5), no.",
        ),
        ("production", "Try --rule rb.", "Try “Harvest by” set to “ICES index rule”."),
        (
            "production",
            "The rule 'chr' fails. Set years.",
            "The rule “ICES constant harvest rate rule” fails. Set “Reference years”.",
        ),
        ("cohort", "Fix it with --prior m=0.09.", "Fix it with 0.09 for natural mortality on the Priors tab."),
        ("cohort", "Use the preset wgharp.", "Use the preset “Seal working group (WGHARP)”."),
        ("fur-seal", "The fur-seal model has none.", "The fur seal model has none."),
    ],
)
def test_a_message_speaks_of_the_page(family, message, expected):
    assert wording(family).text(message) == expected


@pytest.mark.parametrize(
    "message",
    [
        "start_year.csv, row 3: the rule's catch is not the surveys' mean.",
        "Write Truncated(LogNormal(median=1, sigma=0.5), lower=0, upper=2), or lognormal(median=1, sigma_obs=2).",
        "There is no catch among: start_year, sigma_obs, rb. The stock is constant, and the mode is 1.",
        "The first row reads: start_year,end_year. Put the headers in one row.",
        "There is no index. DataFrame has: year, end_year, sigma_obs.",
        "No catch column was found (a.csv has year, end_year).",
        "It is for several stocks (ices, sir, my_stock). The catch options show K, r and q.",
        "Data of one year set the catch, and the best least-squares fit has MSY at 0.5 K.",
    ],
)
def test_ordinary_words_and_what_is_typed_stay(message):
    assert wording("production").text(message) == message


NAMES = ["start_year", "sigma_obs", "fishing=walk", "--rule rb", "the option stock", "sb.load(x)", "nuts", "q[a]"]
PIECES = st.sampled_from([*NAMES, " ", ". ", ", ", "fishers' ", "day's ", "(t)", "\n"])
USER_TEXT = st.lists(PIECES | st.text(st.characters(exclude_characters="'\""), max_size=4), max_size=6).map("".join)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(USER_TEXT, USER_TEXT, st.sampled_from("'\""))
def test_text_in_quotes_is_never_changed(first, second, mark):
    first, second = (f"{mark}{each}{mark}" for each in (first, second))
    worded = wording("production").text(f"Set start_year for {first}, or leave {second} out with end_year.")
    assert worded == f"Set “First year” for {first}, or leave {second} out with “Last year”."


def test_names_of_series_and_runs_stay_without_quotes():
    table = pd.DataFrame({"year": range(2001, 2009), "catch": 10.0, "index_power": np.linspace(9, 6, 8)})
    model = sb.SSRA(table, index_columns=["index_power"])
    words = Wording.of(sb.SSRA, model, names=["no sigma_obs"])
    assert (
        words.text("no sigma_obs: index_power has a sigma_obs.") == "no sigma_obs: index_power has a observation error."
    )
    assert "pymc" not in vars(model)


def test_real_errors_name_the_controls():
    def refusal(**options):
        with pytest.raises(sb.InputError) as caught:
            sb.Production("stock-simulated", **options)
        return wording("production").text(str(caught.value))

    assert refusal(steps=0) == "“Steps in a year” must be at least 1, not 0."
    assert re.fullmatch(r"“First year” \(.*\) takes a whole .*, not 'end_year'\.", refusal(start_year="end_year"))
    assert refusal(priors={"sigma_obs": "sigma_proc"}).count("sigma_obs") == 0


def test_a_fit_gives_its_words_without_its_model():
    fit = sb.load(Path(__file__).parents[1] / "saved/format-2-crab.nc")
    words = Wording.of(model_class("crab"), fit)
    assert words.text("See k[male] and legal_biomass[1995].") == (
        "See growth coefficient, male and legal male biomass in 1995."
    )
    assert fit._model is None


def test_blocks_are_reworded_throughout_but_codes_and_data_are_not():
    code, words = "Set start_year.", "Set “First year”."
    table = pd.DataFrame({"note": [code, None], CODE: "sigma_obs", "series": code, "area": "end_year", "risk": 0.5})
    shaded = Shaded(pd.DataFrame({" ": ["Catch"], "ICES MSY rule (ices)": ["1"], "mine": ["2"]}), np.zeros((1, 2)))
    figure, before = Figure(), table.copy()
    content = [Folded(code, [InHtml([Banner("bad", code)]), OnPage(lambda: [code])]), table, shaded, figure]
    folded, worded, by_rule, same = in_full(wording("production").blocks(content))
    assert folded == Folded(words, [Banner("bad", words), words])
    assert worded["note"][0] == words and pd.isna(worded["note"][1])
    assert worded.drop(columns="note").equals(before.drop(columns="note")) and table.equals(before)
    assert list(by_rule.table) == [" ", "ICES MSY rule", "mine"]
    assert same is figure


# What the library says itself.


def test_a_verdict_names_the_worst_numbers_in_words():
    index = ["b_bmsy_final", "stock[1995]"]
    diagnostics = pd.DataFrame({"ess_bulk": [900, 20], "ess_tail": 900, "r_hat": [1.05, 1.0]}, index)
    assert chain_verdict(diagnostics, 0, saved("ssra").quantities).problems == (
        "R-hat is 1.050 for B/Bmsy in 2002 (needs under 1.01)",
        "there are 20 effective draws of stock in 1995 (needs 400)",
    )


def test_a_scenario_is_in_words_but_its_column_keeps_the_names():
    projection = saved("squirrel").project(years=2, intensity=0.5)
    assert scenario_words(projection).startswith("hunting intensity 0.5 (unknown future crops: drawn from the record;")
    assert scenario_text(projection) == "crop order resample; competition floor observed; intensity 0.5"
    assert scenario_words(saved("cohort").project(years=2)) == "no harvest"
    assert rule_caption("ices:against=bmsy,cap=5") == "ICES MSY rule, breakpoints are shares of: Bmsy, largest catch 5"


def test_a_closed_loop_names_its_rules_in_words():
    fit = saved("ssra")
    evaluation = sb.evaluate(fit, "rb:cap=50", replicates=4, years=3, workers=0, progress=False)
    texts = list(texts_of(Wording.of(sb.SSRA, fit).blocks([*evaluation_blocks(evaluation), evaluation.plot()])))
    assert {"ICES index rule (with “Largest catch” set to 50)", "ICES index rule, largest catch 50"} <= set(texts)
    assert codes_in(texts) == []


# Searches for whatever is left.


def texts_of(content):
    for block in in_full(content):
        if isinstance(block, str | Banner):
            yield getattr(block, "text", block)
        elif isinstance(block, Folded):
            yield from (block.title, *texts_of(block.content))
        elif isinstance(block, Figure):
            yield from (each.get_text() for each in block.findobj(Text))
        else:
            table = shown_table(block)
            yield from (*table["columns"], *(cell for row in table["rows"] for cell in row))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_results_of_a_fit_have_no_codes(family):
    fit, kind = saved(family), model_class(family)
    advice = sb.advise(fit, years=3)
    sections = [*option_sections(advice), *fit.model.report_sections(fit), prior_section(fit)]
    content = [
        *fit_banners(fit),
        *status_sentences(fit),
        *fit.model.notes,
        *fit.model.catch_notes,
        *projection_sentences(fit.project(years=3)),
        *advice_blocks(advice),
        *(block for section in sections for block in (section.title, *section.content)),
    ]
    assert codes_in(texts_of(content))
    assert codes_in(texts_of(Wording.of(kind, fit, kinds=ADVICE).blocks(content))) == []


@pytest.mark.parametrize("family", FAMILIES)
def test_the_forms_have_no_codes(family):
    kind, kinds = model_class(family), [*option_kinds(family), *rule_kinds().values(), *ADVICE]
    meanings = [each.metadata["meaning"] for own in kinds for each in fields(own)]
    descriptions = [each.description for each in (*kind.samplers, *kind.presets.values())]
    assert codes_in(map(wording(family).text, [*meanings, *descriptions, kind.purpose, kind.data_needs])) == []


SOURCE = Path(sb.__file__).parent
#: What only a command or a script can reach, and the readers of other programs' files, which use those programs' names.
NOT_ON_THE_PAGE = re.compile(
    r"(app|cli|commands|_engine|_compat|parallel|report/export|tables/programs)/"
    r"|compare/(batch|bridge|study|saved_study|stock_|grid|pooling|ensemble_folder|ensemble_export)"
    r"|checks/(profile|calibration)|fitting/(external|pymc_model|discovery|export|choices)"
    r"|advice/mse/(tuning|records|refit_check)|core/(config|files|storage|resources)"
    r"|.*/(commands|demo|examples|strategy|hold_out|catch_curve)\.py"
)
#: Sentences for those who write their own equations or rules, or call the library.
FOR_PROGRAMMERS = re.compile(r"PyMC model|the class |subclass|NAME=VALUE|by load\.|ensemble\.fits|sb\.load")


def sentences_in(path):
    """Every string that ends a sentence or holds several words, less docstrings. A 7 stands for what is filled in."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    pieces = {piece for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for piece in node.values}
    for node in set(ast.walk(tree)) - docstrings - pieces:
        if isinstance(node, ast.JoinedStr):
            text = "".join(piece.value if isinstance(piece, ast.Constant) else "7" for piece in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            text = node.value
        else:
            continue
        if re.search(r"[a-z]+ [a-z]+ .*[.?]\s*$", text, re.DOTALL) and not FOR_PROGRAMMERS.search(text):
            yield text.replace("depletion_7", "depletion_2007")


def test_no_sentence_of_the_source_keeps_a_code():
    before, after = [], []
    for path in SOURCE.rglob("*.py"):
        name = path.relative_to(SOURCE).as_posix()
        if NOT_ON_THE_PAGE.match(name):
            continue
        folder = name.partition("/")[0].replace("_", "-")
        family = "ssra" if path.stem == "ssra" else folder if folder in FAMILIES else "production"
        # Advice is given only once there is a fit.
        words = Wording.of(sb.Production, saved(family), kinds=ADVICE) if folder == "advice" else wording(family)
        sentences = list(sentences_in(path))
        before += codes_in(sentences)
        after += [f"{name}: {text}" for text in codes_in(map(words.text, sentences))]
    assert len(before) > 100
    assert not after, "\n".join(after)


def test_a_fits_series_are_named_in_words_and_may_be_typed_so():
    words = Wording.of(sb.Crab, saved("crab"))
    message = "It misses 'female_share' and legal_share, from legal_share.csv."
    assert words.text(message) == "It misses 'female share' and legal share, from legal_share.csv."
    assert "female_share" not in set(sb.Crab("sakhalin-crab", exclude="female share").observations["series"])
