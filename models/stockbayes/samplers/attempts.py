"""Trying a Markov chain sampler again, without hiding what went wrong before."""

from collections.abc import Iterator
from dataclasses import replace

from stockbayes.core.diagnostics import MAX_DIVERGENT_SHARE
from stockbayes.core.errors import brief
from stockbayes.core.sampler import Samples

_MAX_ACCEPT = 0.995


def last_attempt(attempts: Iterator[Samples], most: int) -> Samples:
    """The first attempt that converges, or else the last. An error in a later attempt does not lose an earlier one."""
    samples, earlier, notes = next(attempts), list[tuple[float, object]](), []
    while not samples.verdict.trusted and len(earlier) + 1 < most:
        try:
            following = next(attempts)
        except Exception as error:
            notes.append(f"A further attempt failed ({brief(error)}).")
            break
        earlier.append((divergent_share(samples), samples.details["changes_of_variable"]))
        samples = following
    details = {"attempts": len(earlier) + 1, **samples.details}
    if diverged := [each for each in earlier if each[0] >= MAX_DIVERGENT_SHARE]:
        details["earlier_divergent_share"] = max(share for share, _ in diverged)
        alike = [share for share, changes in diverged if changes == samples.details["changes_of_variable"]]
        if alike:
            notes.append(
                f"An earlier attempt diverged in {max(alike):.1%} of its draws. Smaller steps can hide that without "
                "curing it, so a tail of the posterior, such as the lowest values of a standard deviation, may be "
                "missing."
            )
        else:
            share = details["earlier_divergent_share"]
            notes.append(f"An earlier attempt diverged in {share:.1%} of its draws, under another reparameterisation.")
    return replace(samples, verdict=replace(samples.verdict, notes=(*notes, *samples.verdict.notes)), details=details)


def divergent_share(samples: Samples) -> float:
    return float(samples.statistics["diverging"].mean()) if "diverging" in samples.statistics else 0.0


def careful_target(target_accept: float, divergent: float) -> float:
    """The next attempt's acceptance rate: higher, for smaller steps, after divergences."""
    if divergent < MAX_DIVERGENT_SHARE / 2:
        return target_accept
    return max(target_accept, min(_MAX_ACCEPT, 1 - (1 - target_accept) / 3))
