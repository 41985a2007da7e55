"""From the arguments that several commands share to values and scenarios."""

from collections.abc import Iterable

from epimesa.cli.classes import TargetArguments, load_class, names_class
from epimesa.cli.console import say
from epimesa.core.errors import InputError, clipped
from epimesa.files.scenario import Scenario, fit_of, load_scenario


def pairs_in(texts: Iterable[str] | None, flag: str, *, repeats: bool = False) -> dict[str, str]:
    """The names and values in a flag's NAME=VALUE arguments. With `repeats`, the last value of a name counts."""
    pairs = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        name = name.strip().lower().replace("-", "_")
        if not equals or not name:
            raise InputError("{flag} takes name=value, not {text!r}.", flag=flag, text=clipped(text))
        if name in pairs and not repeats:
            raise InputError("{flag} names {name} twice. Keep one.", flag=flag, name=name)
        pairs[name] = value
    return pairs


def scenario_for(arguments: TargetArguments) -> Scenario:
    target = load_class(arguments.target) if names_class(arguments.target) else arguments.target
    scenario = load_scenario(target, scenario=arguments.scenario)
    return scenario.with_values(pairs_in(arguments.settings, "--set", repeats=True))


def scenario_to_run(arguments: TargetArguments, draws: bool) -> Scenario:
    scenario = scenario_for(arguments)
    if draws:
        scenario = scenario.over_draws()
    fit = fit_of(scenario)
    if fit and draws:
        say(f"Each run takes one of the fit's draws of: {', '.join(fit.draws) or 'no parameter'}.")
    elif fit:
        say("These runs are at the fit's medians. Add --draws to carry its uncertainty.")
    return scenario
