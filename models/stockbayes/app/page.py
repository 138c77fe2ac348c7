"""One open page: its reactive state, and the two ways in which the tabs use it."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from shiny import Inputs, Outputs, Session, reactive, render, req, ui

from stockbayes.app.desk import Desk, Run
from stockbayes.app.edits import EDITS
from stockbayes.app.jobs import SlowWork
from stockbayes.app.outlook import Outlook
from stockbayes.app.reading import Reading, explained, read, read_with_priors_that_apply
from stockbayes.app.recipe import Recipe
from stockbayes.app.showing import problem, verdicts
from stockbayes.core.errors import InputError

#: What to show, or a view and its arguments for the worker.
type Plan = ui.TagChild | tuple[Any, ...]

#: After these, the controls already show what was set, and drawing them again would take the focus away.
_IN_PLACE = {"dial", "option", "setting", "seed"}
_OF_PRIORS = {"dial", "prior"}


class Page:
    def __init__(self, desk: Desk, inputs: Inputs, outputs: Outputs, session: Session) -> None:
        self.desk, self.inputs, self.outputs, self.session = desk, inputs, outputs, session
        self.reading = reactive.value(read(desk.recipe))
        self.runs = reactive.value[Mapping[int, Run]](desk.runs)
        self.chosen = reactive.value(0)
        self.outlooks = reactive.value[Mapping[object, Outlook]]({})
        #: Set anew whenever the forms must be drawn again.
        self.redrawn = reactive.value(object())
        #: What each ``data-edit`` does, given its control's name and value.
        self.actions: dict[str, Callable[[str, str], object]] = {name: partial(self._edit, name) for name in EDITS}
        self._jobs: dict[str, tuple[object, SlowWork]] = {}
        self._news = WeakKeyDictionary[SlowWork, reactive.Value[object]]()
        self._is_open = True
        session.on_ended(self._close)

        @reactive.effect(priority=1)
        @reactive.event(inputs.tab)
        def leave_tab() -> None:
            self.stop_panels()

        @reactive.effect
        @reactive.event(inputs.edit)
        def act() -> None:
            edit = inputs.edit()
            self.attempt(lambda: self.actions[edit["edit"]](str(edit["name"]), str(edit["value"])))

    def attempt(self, action: Callable[[], object]) -> None:
        """An error is shown and the controls go back to what holds. Left to Shiny, it would end the session."""
        ui.notification_remove("problem")
        try:
            action()
        except Exception as error:
            ui.notification_show(explained(error), type="error", duration=None, id="problem")
            self.redrawn.set(object())

    def _edit(self, edit: str, name: str, value: str) -> None:
        recipe = EDITS[edit](self.reading(), name, value)
        if edit in _OF_PRIORS:
            if (reading := read(recipe)).error:
                raise InputError(reading.error)
            self._show(reading, redraws=edit not in _IN_PLACE)
        else:
            self.use(recipe, redraws=edit not in _IN_PLACE)

    def use(self, recipe: Recipe, redraws: bool = True) -> None:
        reading = read_with_priors_that_apply(recipe)
        if dropped := [name for name in recipe.priors if name not in reading.recipe.priors]:
            ui.notification_show(f"This model has no {', '.join(dropped)}, so that prior is dropped.", duration=10)
        self._show(reading, redraws)

    def _show(self, reading: Reading, redraws: bool) -> None:
        self.desk.recipe = reading.recipe
        self.reading.set(reading)
        if redraws:
            self.redrawn.set(object())

    def reading_for_form(self) -> Reading:
        """The reading, for an output that is to be drawn again only with the forms."""
        self.redrawn()
        with reactive.isolate():
            return self.reading()

    def run(self) -> Run | None:
        """The run that is shown: the one chosen, or else the latest."""
        runs = self.runs()
        return runs.get(self.chosen()) or next(reversed(list(runs.values())), None)

    def outlook(self) -> Outlook:
        run = self.run()
        return self.outlooks().get(run and run.stock, Outlook())

    def verdicts(self) -> ui.TagChild:
        run, recipe = self.run(), self.reading().recipe
        return verdicts(
            run, run is not None and (run.recipe.design, run.recipe.priors) == (recipe.design, recipe.priors)
        )

    def result(self, name: str, work: Callable[..., Any], *arguments: Any) -> Any:
        """For an output: ``work(job, *arguments)`` from the worker. Until it is ready, the output shows as busy."""
        key, job = self._jobs.get(name, (None, None))
        if job is None or job.is_cancelled or key != (work, arguments):
            if job:
                job.cancel()
            job = self.desk.worker.submit(lambda own: work(own, *arguments))
            self._jobs[name] = (work, arguments), job
        if not job.future.done():
            self.wait_for(job)
            req(False, cancel_output="progress")
        return job.future.exception() or job.future.result()

    def wait_for(self, job: SlowWork) -> None:
        """Have the output or effect that calls this run again when the job reports progress, or ends."""
        if job not in self._news:
            self._news[job] = self._news_of(job)
        self._news[job]()

    def _news_of(self, job: SlowWork) -> reactive.Value[object]:
        loop, news = asyncio.get_running_loop(), reactive.value(object())

        async def tell() -> None:
            async with reactive.lock():
                # The page may have been closed since.
                if self._is_open:
                    news.set(object())
                    await reactive.flush()

        def wake(_: object = None) -> None:
            if not loop.is_closed():
                asyncio.run_coroutine_threadsafe(tell(), loop)

        job.future.add_done_callback(wake)
        job.watchers.append(wake)
        return news

    def panel(self, name: str, plan: Callable[[], Plan]) -> None:
        @self.outputs(id=name)
        @render.ui
        def shown() -> ui.TagChild:
            planned = plan()
            return displayed(self.result(name, *planned)) if isinstance(planned, tuple) else planned

    def run_panel(self, name: str, plan: Callable[[Run], Plan]) -> None:
        """The same for an output that is empty until there is a run."""
        self.panel(name, lambda: plan(run) if (run := self.run()) else None)

    def _close(self) -> None:
        self._is_open = False
        self.stop_panels()

    def stop_panels(self) -> None:
        for _, job in self._jobs.values():
            job.cancel()


def displayed(result: Any) -> ui.TagChild:
    return problem(explained(result)) if isinstance(result, Exception) else result
