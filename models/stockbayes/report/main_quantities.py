"""Which of a fit's many numbers are worth a panel or a row."""

from collections.abc import Sequence

from stockbayes.core.diagnostics import is_constant
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.quantities import YEAR

#: ArviZ refuses a figure of more panels.
_MOST_BY_DEFAULT = 40


def _labels_of(fit: FitRecord, name: str) -> list[str]:
    return [label for label in fit.reported if fit.quantity_of(label).name == name]


def main_labels(fit: FitRecord) -> list[str]:
    """The labels of the family's main quantities, in its order."""
    return [label for name in fit.model.main_quantities for label in _labels_of(fit, name)]


def main_and_estimated(fit: FitRecord) -> list[str]:
    """Those, and then the estimated parameters that are not yearly."""
    estimated = [each.label for each in fit.model.priors.free if each.parameter.dim != YEAR]
    return list(dict.fromkeys([*main_labels(fit), *(label for label in estimated if label in fit.reported)]))


def chosen_labels(fit: FitRecord, quantities: Sequence[str] | None) -> list[str]:
    """The labels of the numbers that vary, among some names and labels or else among ``main_and_estimated``."""
    if quantities is None:
        labels = main_and_estimated(fit) or list(fit.reported)
    else:
        labels = []
        for name in [quantities] if isinstance(quantities, str) else quantities:
            own = [name] if name in fit.reported else _labels_of(fit, name)
            if not own:
                reported = [each.name for each in fit.quantities.values() if each.table]
                raise unknown_name("reported quantity", name, [*reported, "NAME[YEAR]"])
            labels += own
    varying = [label for label in dict.fromkeys(labels) if not is_constant(fit[label])]
    if not varying:
        raise InputError("None of these quantities varies among the fit's draws.")
    return varying[:_MOST_BY_DEFAULT] if quantities is None else varying
