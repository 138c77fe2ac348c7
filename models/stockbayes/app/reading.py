"""A recipe's model, or the reader's reason for refusing it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from stockbayes.app.recipe import Recipe
from stockbayes.core.definition import Definition
from stockbayes.core.errors import AmbiguousInputError, Choice, StockbayesError
from stockbayes.tables.roles import SeenColumn, seeing_columns

_NO_DATA = "Choose an example, or drop in your own files."


@dataclass(frozen=True)
class Reading:
    recipe: Recipe
    model: Definition | None = field(default=None, compare=False)
    error: str = ""
    columns: Sequence[SeenColumn] = field(default=(), compare=False)
    #: What the reader asks, where the files can be read in several ways. ``error`` then gives the options too.
    question: str = ""
    choices: Sequence[Choice] = field(default=(), compare=False)


def explained(error: Exception) -> str:
    """The library's own message. Any other error is a fault of ours, and goes to the terminal in full."""
    if isinstance(error, StockbayesError):
        return str(error)
    logging.getLogger(__name__).error("An unexpected error:", exc_info=error)
    return f"An unexpected error ({type(error).__name__}: {error}). The terminal has the details."


def read(recipe: Recipe) -> Reading:
    if not (recipe.example or recipe.names):
        return Reading(recipe, error=_NO_DATA)
    with seeing_columns() as seen:
        try:
            reading = Reading(recipe, recipe.build())
        except AmbiguousInputError as error:
            reading = Reading(recipe, error=str(error), question=error.problem, choices=error.choices)
        except Exception as error:
            reading = Reading(recipe, error=explained(error))
    return replace(reading, columns=() if recipe.example else seen)


def read_with_priors_that_apply(recipe: Recipe) -> Reading:
    """Other data or options may leave a prior without its parameter. Such a prior is dropped."""
    reading = read(recipe)
    if not (reading.error and recipe.priors):
        return reading
    try:
        model = recipe.build(replace(recipe.config, priors={}, carried=recipe.priors))
    except Exception:
        return reading
    return read(replace(recipe, priors={k: v for k, v in recipe.priors.items() if k in model.given_priors}))
