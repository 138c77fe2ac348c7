"""What a family's quantities mean, for the shared checks of support."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from stockbayes.core.types import Array


@dataclass(frozen=True)
class Landmarks:
    """Each part is optional. A check that lacks what it needs is left out."""

    #: The yearly quantity from which the catch is taken.
    stock: str = ""
    #: The quantity at which that stock would settle with no catch.
    capacity: str = ""
    #: The recorded catch in the stock's unit, from the stock's first year on, with NaN where there is none.
    catch: Array | None = None
    #: The observed series that are in the catch's unit.
    absolute_series: Sequence[str] = ()
    #: Whether the headers give the catch and all those series one unit; None if the family does not record it.
    units_agree: bool | None = None
    #: The positive quantities on which status and advice rest. Of a yearly one, the final year's value counts.
    headlines: Sequence[str] = ()
    #: The parameters that set the stock's size. If any are named, the headline ``stock`` counts for these alone.
    scales: Sequence[str] = ()
    #: The parameters that the headlines follow, and that these data are known not to measure.
    unidentified: Sequence[str] = ()
    #: The latent quantities whose priors ``standardised_errors`` gives.
    states: Sequence[str] = ()
    #: For a parameter that is fixed by default, the prior of someone who does not know it.
    open_priors: Mapping[str, object] = field(default_factory=dict)
