"""The No-U-turn sampler's trajectories (Hoffman & Gelman 2014; Betancourt 2017), as machine code.

Each of ``LANES`` chains stops whenever it needs a gradient, so that one pass of the interpreter serves them all. That
is why this is not nutpie, which asks for one gradient at a time. The tests hold it to a plain recursive NUTS.

A chain keeps its whole trajectory in a ring. Points are numbered along it, and those behind the start may be negative.
NumPy supplies every random number.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir

from stockbayes._engine.machine_code import (
    ADDRESS,
    LANES,
    REAL,
    VECTOR,
    WHOLE,
    Code,
    MachineFunctions,
    Memory,
    Record,
    record_type,
    subroutine,
)

#: ``density`` is the interpreter's function, and ``space`` its table. It reads ``asked`` and fills the next two.
GROUP = record_type("density space asked gradients values chains width max_depth iterations is_tuning", "target_accept")
#: The arrays; counts; the numbers of points; then the trajectory's sums, and the state of dual averaging.
CHAIN = record_type(
    "ring marks scale momenta uniforms positions slopes statistics "
    "iteration steps depth added direction newest other_end chosen",
    "step first_energy log_weight acceptance symmetric_acceptance tuned shortfall log_anchor log_mean_step",
)
#: Beside each point. ``log_total`` is the log weight of its doubling's points up to this one.
MARKS = record_type(reals="lp energy log_total")
STATISTICS = record_type("diverging tree_depth reached_max_treedepth n_steps", "lp energy step_size acceptance_rate")
#: The three vectors of a point in the ring, and the three uniform numbers of a doubling.
POSITION, MOMENTUM, GRADIENT = _DIRECTION, _WHICH_HALF, _WHICH_POINT = range(3)
#: An error in the energy that counts as a divergence, as in Stan, PyMC and nutpie.
_MAX_ERROR = 1000
#: Hoffman and Gelman's constants of dual averaging: t0, gamma and kappa.
_DELAY, _SHRINKAGE, _DECAY = 10, 0.05, 0.75


class _Chain:
    """One chain, in the code being written. Its positions are in units of ``scale``, so that its metric is one."""

    def __init__(self, code: Code, address: Memory, lane: Any) -> None:
        self.code, self.lane = code, lane
        self.group = group = Record(address, GROUP)
        self.own = Record(group.array("chains"), CHAIN, lane)
        self.width, self.vectors = group["width"], group["width"] >> LANES.bit_length() - 1
        self._last_place = (1 << group["max_depth"]) - 1

    def point(self, number: Any) -> list[Memory]:
        first = self.own.array("ring").starting(3 * self.width * (number & self._last_place))
        return [first.starting(part * self.width, VECTOR) for part in (POSITION, MOMENTUM, GRADIENT)]

    def marks(self, number: Any) -> Record:
        return Record(self.own.array("marks"), MARKS, number & self._last_place)

    def row(self, name: str) -> Memory:
        """This lane's row of one of the group's arrays, or this iteration's of one of the chain's."""
        record, row = (self.group, self.lane) if name in (GROUP.names or ()) else (self.own, self.own["iteration"])
        return record.array(name).starting(row * self.width, VECTOR)

    def uniform(self, purpose: int) -> Any:
        return self.own.array("uniforms")[
            3 * (self.own["iteration"] * self.group["max_depth"] + self.own["depth"]) + purpose
        ]

    def half_step(self) -> Any:
        return self.code.spread(0.5 * self.own["step"] * self.own["direction"].cast("sitofp", REAL))

    def sum_over(self, term: Callable[[Any], Any]) -> Any:
        with self.code.each(0, self.vectors, total := [0.0]) as at:
            total[0] += term(at)
        return sum(total[0].lanes())  # type: ignore[attr-defined]


def _ask(chain: _Chain) -> None:
    """Begin a trajectory or a doubling if one is due, and take the first half of a leapfrog step."""
    code, own = chain.code, chain.own
    with code.when(own["steps"] < 1):
        start, fresh = own["chosen"], chain.row("momenta")
        momentum = chain.point(start)[MOMENTUM]

        def squared(at: Any) -> Any:
            momentum[at] = fresh[at]
            return fresh[at] * fresh[at]

        own["first_energy"] = chain.marks(start)["energy"] = 0.5 * chain.sum_over(squared) - chain.marks(start)["lp"]
        own.update(newest=start, other_end=start, direction=1, depth=0, added=0)
        own.update(log_weight=0, acceptance=0, symmetric_acceptance=0)
    with code.when((own["added"] < 1) & (chain.uniform(_DIRECTION) < 0.5)):
        own.update(newest=own["other_end"], other_end=own["newest"], direction=-own["direction"])
    (position, momentum, gradient), new = chain.point(own["newest"]), chain.point(own["newest"] + own["direction"])
    half, asked, scale = chain.half_step(), chain.row("asked"), own.array("scale", VECTOR)
    with code.each(0, chain.vectors) as at:
        new[MOMENTUM][at] = pushed = momentum[at] + half * gradient[at]
        new[POSITION][at] = moved = position[at] + 2 * half * pushed
        asked[at] = moved * scale[at]
    own.update(newest=own["newest"] + own["direction"], steps=own["steps"] + 1, added=own["added"] + 1)


@subroutine(WHOLE)
def _receive(code: Code, address: Memory, lane: Any) -> int:
    """Finish the step with its gradient, and end the doubling or the trajectory if it should end."""
    chain = _Chain(code, address, lane)
    own = chain.own
    newest, direction, added = own["newest"], own["direction"], own["added"]
    (_, momentum, gradient), half = chain.point(newest), chain.half_step()
    found, scale = chain.row("gradients"), own.array("scale", VECTOR)

    def squared(at: Any) -> Any:
        gradient[at] = slope = found[at] * scale[at]
        momentum[at] = pushed = momentum[at] + half * slope
        return pushed * pushed

    def end_if(condition: Any, diverging: int = 0, is_too_deep: int = 0) -> None:
        with code.when(condition):
            code.give(_end(code, address, lane, diverging, is_too_deep))

    lp = chain.group.array("values")[lane]
    energy = 0.5 * chain.sum_over(squared) - lp
    error = energy - own["first_energy"]
    # Only a finite number times zero is zero.
    end_if(~((error < _MAX_ERROR) & (error * 0).compare("==", 0)), diverging=1)
    smaller_ratio = code.real("exp", -code.real("llvm.fabs.f64", error))
    own["acceptance"] += code.where(error > 0, smaller_ratio, 1)
    own["symmetric_acceptance"] += 2 * smaller_ratio / (1 + smaller_ratio)
    log_total = code.where(added > 1, _log_sum(code, chain.marks(newest - direction)["log_total"], -error), -error)
    chain.marks(newest).update(lp=lp, energy=energy, log_total=log_total)

    trailing_zeros = code.call("llvm.cttz.i64", WHOLE, [WHOLE, ir.IntType(1)], added, 0)
    with code.each(0, trailing_zeros) as level:
        end_if(_has_turned(code, address, lane, 1 << level) > 0)
    with code.when(added >> own["depth"] > 0):
        with code.when(code.real("log", chain.uniform(_WHICH_HALF)) < log_total - own["log_weight"]):
            limit = code.real("log", chain.uniform(_WHICH_POINT)) + log_total
            own["chosen"] = newest
            with code.each(1, added) as back:
                earlier = newest - direction * back
                own["chosen"] = code.where(chain.marks(earlier)["log_total"] > limit, earlier, own["chosen"], WHOLE)
        own.update(log_weight=_log_sum(code, own["log_weight"], log_total), depth=own["depth"] + 1, added=0)
        end_if(_has_turned(code, address, lane, added) > 0)
        end_if(own["depth"] >= chain.group["max_depth"], is_too_deep=1)
    return 0


@subroutine(REAL)
def _log_sum(code: Code, a: Any, b: Any) -> Any:
    return code.where(a > b, a, b) + code.real("log", 1 + code.real("exp", -code.real("llvm.fabs.f64", a - b)))


@subroutine(WHOLE)
def _has_turned(code: Code, address: Memory, lane: Any, half: Any) -> int:
    """For the newest two stretches of ``half`` points: between their outer ends, their first points or their last."""
    chain = _Chain(code, address, lane)
    newest, direction = chain.own["newest"], chain.own["direction"]
    with code.each(0, code.where(half > 1, 3, 1, WHOLE)) as pair:
        first = newest - direction * code.where(pair > 1, half, 2 * half - 1, WHOLE)
        last = newest - direction * code.where(pair.compare("==", 1), half - 1, 0, WHOLE)
        early, late = chain.point(first), chain.point(last)
        totals: list[Any] = [0.0, 0.0]
        with code.each(0, chain.vectors, totals) as at:
            gap = late[POSITION][at] - early[POSITION][at]
            totals[:] = totals[0] + gap * early[MOMENTUM][at], totals[1] + gap * late[MOMENTUM][at]
        for total in totals:
            with code.when(sum(total.lanes()) * direction.cast("sitofp", REAL) < 0):
                code.give(1)
    return 0


@subroutine(WHOLE)
def _end(code: Code, address: Memory, lane: Any, diverging: Any, is_too_deep: Any) -> int:
    """Record the chosen point as a draw."""
    chain = _Chain(code, address, lane)
    own, steps = chain.own, chain.own["steps"].cast("sitofp", REAL)
    (position, _, gradient), marks = chain.point(own["chosen"]), chain.marks(own["chosen"])
    positions, slopes, scale = chain.row("positions"), chain.row("slopes"), own.array("scale", VECTOR)
    with code.each(0, chain.vectors) as at:
        positions[at], slopes[at] = position[at] * scale[at], gradient[at] / scale[at]
    statistics = Record(own.array("statistics"), STATISTICS, own["iteration"])
    statistics.update(diverging=diverging, reached_max_treedepth=is_too_deep, tree_depth=own["depth"])
    statistics.update(n_steps=own["steps"], lp=marks["lp"], energy=marks["energy"])
    statistics.update(step_size=own["step"], acceptance_rate=own["acceptance"] / steps)
    with code.when(chain.group["is_tuning"] > 0):
        _tune_step(code, own, chain.group["target_accept"] - own["symmetric_acceptance"] / steps)
    own.update(iteration=own["iteration"] + 1, steps=0)
    return 0


def _tune_step(code: Code, own: Record, shortfall: Any) -> None:
    """Dual averaging."""
    own["tuned"] = count = own["tuned"] + 1
    own["shortfall"] += (shortfall - own["shortfall"]) / (count + _DELAY)
    log_step = own["log_anchor"] - code.real("llvm.sqrt.f64", count) / _SHRINKAGE * own["shortfall"]
    own["log_mean_step"] += (log_step - own["log_mean_step"]) * code.real("pow", count, -_DECAY)
    own["step"] = code.real("exp", log_step)


def _run(code: Code, most_gradients: Any, address: Memory) -> int:
    """It gives 0 once every chain has done its iterations, and otherwise may be called again."""
    group = Record(address, GROUP)
    chain = partial(Record, group.array("chains"), CHAIN)
    density = group["density"].cast("inttoptr", ir.FunctionType(WHOLE, [WHOLE, *[ADDRESS] * 4]).as_pointer())

    def for_unfinished_chains(act: Callable[[Any], Any]) -> None:
        with code.each(0, LANES) as lane, code.when(chain(lane)["iteration"] < group["iterations"]):
            act(lane)

    with code.each(0, most_gradients):
        with code.when(sum(chain(lane)["iteration"] for lane in range(LANES)) >= LANES * group["iterations"]):
            code.give(0)
        for_unfinished_chains(lambda lane: _ask(_Chain(code, address, lane)))
        arrays = [group.array(name).address for name in ("asked", "gradients", "values", "space")]
        code.builder.call(density.value, [WHOLE(1), *arrays])
        for_unfinished_chains(lambda lane: _receive(code, address, lane))
    return 1


TRAJECTORIES = MachineFunctions(run=(1, _run))
