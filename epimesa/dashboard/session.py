"""A tab's requests and their answers. All that comes in is untrusted."""

from dataclasses import replace
from typing import Any

from epimesa.core.errors import InputError, Text, unknown_name
from epimesa.core.seeds import replicate_seed
from epimesa.dashboard import bands, downloads, limits
from epimesa.dashboard.address import SEED, read_query
from epimesa.dashboard.background import explained
from epimesa.dashboard.descriptions import cards, description, examples
from epimesa.dashboard.experiment import Experiment
from epimesa.dashboard.language import phrases, translated
from epimesa.dashboard.reports import reported_for_page
from epimesa.dashboard.sweep import PageSweep
from epimesa.dashboard.uploads import Uploads, plain_name
from epimesa.files.scenario import Scenario, load_scenario, parse_scenario
from epimesa.files.shipped import FULLY_REPORTED, shipped_paths, shipped_scenarios
from epimesa.models.catalogue import EXAMPLES, MODELS, example_files, model_class
from epimesa.reading.account import joined
from epimesa.reading.series.reader import read_series
from epimesa.reading.toml import LARGEST_FILE

Answer = dict[str, Any]
OWNERS_SCENARIO = "opened"


class Session:
    """`start` is the scenario that the server's owner, or the notebook, opened. Its files are trusted."""

    def __init__(self, start: Scenario | None = None) -> None:
        self.start, self.language, self.uploads = start, "en", Uploads()
        self.experiment: Any = None
        self.incomplete: tuple[str, Scenario] | None = None  # an uploaded file that waits for those that it names
        self.refused: dict[str, str] = {}  # places or movements that may suit the other file, once that comes
        for path in (*example_files().values(), *(start.files.values() if start else ())):
            self.uploads.trust(path)

    def answer(self, action: str, language: str, **arguments: Any) -> Answer:
        self.language = "pt" if language == "pt" else "en"
        try:
            return getattr(self, f"on_{action}")(**arguments)
        except Exception as error:
            return {"error": self.say(explained(error))}

    def say(self, text: str) -> str:
        return translated(text, self.language)

    def close(self) -> None:
        self._end_experiment()
        self.uploads.close()

    def _end_experiment(self) -> None:
        if self.experiment:
            self.experiment.close()
        self.experiment = None
        limits.release(self)

    # Opening.

    def on_describe(self) -> Answer:
        words = {"phrases": phrases(self.language), "largest_file": limits.FILE_BYTES}
        if self.experiment is None:
            return words | {"cards": cards(self.language), "examples": examples(self.say), "model": None}
        model = self.experiment.next.model
        described = description(model, self._scenario_titles(model), self.language, self.say)
        return words | {"model": described | {"has_address": self._has_address(model)}}

    def _has_address(self, model: Any) -> bool:
        """An uploaded model lives in its tab alone."""
        return model.name in (*MODELS, *EXAMPLES) or self._is_owners(model)

    def _is_owners(self, model: Any) -> bool:
        return bool(self.start and (self.start.model.name, self.start.model._text) == (model.name, model._text))

    def on_resume(self) -> Answer:
        """A notebook shows the lab, perhaps not for the first time."""
        if self.experiment is None and self.start:
            self._load(self.start, name=OWNERS_SCENARIO)
        return self.on_describe() | (self._whole_run() if self.experiment else {})

    def on_open(self, model: str, query: str = "") -> Answer:
        if not model:
            self._end_experiment()
            return self.on_describe()
        own = self.start if self.start and self.start.model.name == model and model not in MODELS else None
        plain = _at_defaults(own) if own else Scenario(model_class(model))
        try:
            name, seed, values, changes = read_query(query, plain.model.parameters.declarations())
            base = self._named(plain.model, name) if name else plain
            values = self.uploads.with_paths(base.model.parameters, values)
            scenario = base.with_values(
                {key: one for key, one in values.items() if one != base.parameters.get(key, ())}
            )
            scenario = scenario if changes is None else replace(scenario, changes=tuple(changes))
            if scenario.parameters != base.parameters or scenario.dated != base.dated:
                scenario, name = replace(scenario, title=""), None
            self._load(scenario, seed, name or "")
        except InputError as error:
            self._load(plain)
            problem = Text("The link was not followed: {problem}", problem=error.text)
            return self.on_resume() | {"error": self.say(problem)}
        return self.on_resume()

    def on_scenario(self, name: str) -> Answer:
        current = self.experiment.next
        self._load(self._named(current.model, name) if name else _at_defaults(current), name=name)
        return self._whole_run()

    def _scenario_titles(self, model: Any) -> dict[str, str]:
        titles = {name: one["title"] for name, one in shipped_scenarios().items() if one["model"] == model.name}
        if self.start and self._is_owners(model) and (self.start.given or self.start.changes):
            return {OWNERS_SCENARIO: self.start.title or "As opened"} | titles
        return titles

    def _named(self, model: Any, name: str) -> Scenario:
        if name == OWNERS_SCENARIO and self.start and self._is_owners(model):
            return self.start
        if name not in (titles := self._scenario_titles(model)):
            raise unknown_name(Text("scenario"), name, titles)
        return load_scenario(name)

    def _load(self, scenario: Scenario, seed: int | None = None, name: str = "") -> None:
        old = self.experiment
        seed = SEED.read(
            "seed", next(given for given in (seed, scenario.seed, old.next_seed if old else 1) if given is not None)
        )
        if old and old.next.model is scenario.model:
            old.load(scenario, seed, name)
        else:
            self.experiment = Experiment(scenario, seed, self, name)
            if old:
                old.close()
        self.refused = {}
        examples = {name: shipped_paths(".csv")[name] for name in FULLY_REPORTED}
        if name in examples:
            self.on_observe(self.uploads.trust(examples[name]))
        elif any(self.experiment.observed_name == path.name for path in examples.values()):
            self.on_observe("")

    def _state(self) -> Answer:
        experiment = self.experiment
        seen = experiment.observed
        observed = seen and vars(seen) | {"report": self.say(seen.report), "interval": seen.interval}
        state = experiment.state() | {"title": self.say(experiment.next.title), "observed": observed}
        scenario = experiment.live.scenario
        clock, unit = scenario._clock or seen, scenario.params.time_unit
        words = {
            "time_unit": clock.unit_for(unit) if clock else unit,
            "time_label": clock.time_label(unit) if clock else unit,
        }
        state |= {name: self.say(text) for name, text in words.items()} | {"reported": reported_for_page(scenario)}
        return {"state": state if self._has_address(experiment.next.model) else state | {"link": None}}

    def _whole_run(self) -> Answer:
        live = self.experiment.live
        return self._state() | {"restart": True, "network": live.network(), "frame": live.frame(live.rows)}

    # Running.

    def on_frame(self, steps: int) -> Answer:
        live = self.experiment.live
        made = len(live.run.made)
        frame = live.frame(live.advance(int(steps)))
        return {"frame": frame} | (self._state() if len(live.run.made) > made else {})

    def on_set(self, name: str, value: Any) -> Answer:
        experiment, live = self.experiment, self.experiment.live
        if name == "seed":
            experiment.set_seed(value)
        else:
            value = "none" if (name, value) == ("movements", "") else value  # which a link can hold
            experiment.set_value(name, self.uploads.with_paths(live.scenario.model.parameters, {name: value})[name])
        return self._state() if experiment.live is live else self._whole_run()

    def on_place(self, name: str) -> Answer:
        live = self.experiment.live
        live.watch_place(str(name))
        return {"frame": live.frame(live.rows[:0])}

    def on_setup(self) -> Answer:
        self.experiment.setup()
        return self._whole_run()

    def on_replay(self) -> Answer:
        self.experiment.replay()
        return self._whole_run()

    def on_forget_changes(self) -> Answer:
        self.experiment.forget_changes()
        return self._whole_run()

    # Behind the run.

    def on_band(self, wanted: bool) -> Answer:
        self.experiment.wants_band = bool(wanted)
        self.experiment.refresh_band()
        return self._state()

    def on_draws(self, wanted: bool) -> Answer:
        self.experiment.wants_draws = bool(wanted)
        self.experiment.refresh_band()
        return self._state()

    def on_pin(self, wanted: bool) -> Answer:
        self.experiment.pin(bool(wanted))
        return self._state()

    def on_sweep(self, axes: list[dict[str, Any]], outcome: str, runs: Any) -> Answer:
        sweep = PageSweep(self.experiment.next, axes, outcome, runs, self)
        self.on_cancel_sweep()
        self.experiment.sweep = sweep
        return self.on_poll()

    def on_cancel_sweep(self) -> Answer:
        if self.experiment.sweep:
            self.experiment.sweep.cancel()
        return self.on_poll()

    def on_watch(self, point: int, replicate: int) -> Answer:
        scenario = replace(self.experiment.sweep.at(int(point)), title="")
        self._load(scenario, replicate_seed(bands.SEED, abs(int(replicate))))
        return self._whole_run()

    def on_poll(self) -> Answer:
        experiment = self.experiment
        if experiment is None:
            return {}
        band, pinned, sweep = experiment.band, experiment.pinned, experiment.sweep
        busy = any(task.busy for task in experiment.tasks)  # first, so that the last results are never missed
        for task in experiment.tasks:
            task.keep_going()
        facts = band.facts and [
            [self.say(fact.label), self.say(fact.value) if isinstance(fact.value, str) else fact.value]
            for fact in band.facts
        ]
        behind = {
            "busy": busy,
            "facts": facts,
            "runs": [len(band.finals), band.runs],
            "cut_short": band.cut_short,
            "band": band.curves,
            "reports": band.reports,
            "equations": band.equations,
            "pinned": pinned and pinned.curves,
            "comparison": pinned and bands.compared(pinned, band),
            "sweep": sweep and sweep.progress(),
        }
        problems = [self.say(task.problem) for task in experiment.tasks if task.problem]
        return {"behind": behind} | ({"error": problems[0]} if problems else {})

    # Bringing and taking.

    def on_upload(self, role: str, name: str, content: bytes) -> Answer:
        """`role` is "scenario", "observed" or a parameter that takes a file."""
        if role == "scenario":
            return self._open_scenario(plain_name(name), content)
        name = self.uploads.add(name, content)
        try:
            if role == "observed":
                return self.on_observe(name)
            self._take_file(role, name)
        except InputError as error:
            advice = [Text("If it goes with another file of yours, upload that next.")] * (role in self.refused)
            problem = self.say(joined([error.text, *advice]))
            return {"error": problem, "kept_as": name}  # options after its name may yet make it readable
        return self._whole_run()

    def _take_file(self, role: str, name: str) -> None:
        """Places and movements must match, but come one at a time."""
        experiment = self.experiment
        files = self.uploads.with_paths(experiment.next.model.parameters, {role: f"./{name}"})
        if experiment.next.model._has_places:
            self.refused = files = self.refused | files
        self._load(replace(experiment.next.with_values(files), title=""), experiment.next_seed)

    def _open_scenario(self, name: str, content: bytes) -> Answer:
        if self.incomplete and name in self.uploads.lacking(self.incomplete[1].files.values()):
            self.uploads.add(name, content)
            name, scenario = self.incomplete
        elif len(content) > LARGEST_FILE:
            raise InputError("{file} is too large for a scenario file.", file=name)
        else:
            scenario = parse_scenario(content, name)
        lacking = self.uploads.lacking(scenario.files.values())
        self.incomplete = (name, scenario) if lacking else None
        if lacking:
            raise InputError("{file} needs {name}. Upload that next, with the same button.", file=name, name=lacking[0])
        values = self.uploads.with_paths(scenario.model.parameters, scenario.parameters)
        self._load(replace(scenario, parameters=values, title=scenario.title[:200] or name))
        return self.on_resume()

    def on_observe(self, name: str) -> Answer:
        experiment, params = self.experiment, self.experiment.next.params
        series = read_series(*self.uploads.find(name)) if name.strip() else None
        observed = series.for_model(params.time_unit, params.size) if series else None
        experiment.observed, experiment.observed_name = observed, name.strip()
        return self._state()

    def on_download(self, form: str) -> Answer:
        experiment, live = self.experiment, self.experiment.live
        name = f"{live.scenario.model.name}-seed-{live.seed}.{form}"
        if form in ("png", "svg"):
            band = experiment.band if experiment.band_matches_run else None
            content = downloads.figure(live, band, experiment.observed, form, self.say)
        elif form == "sweep":
            name, content = f"{live.scenario.model.name}-sweep.csv", downloads.sweep_csv(experiment.sweep)
        else:
            content = {"csv": downloads.series_csv, "toml": downloads.scenario_toml}[form](live)
        return {"file": {"name": name, "content": content}}


def _at_defaults(scenario: Scenario) -> Scenario:
    """But for the files that its model cannot do without."""
    model = scenario.model
    needed = scenario.files if model._has_places else model._files
    return Scenario(model, {name: value for name, value in scenario.parameters.items() if name in needed})
