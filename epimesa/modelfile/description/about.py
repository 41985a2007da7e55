"""A declared model in words, as `describe` and the lab show it."""

from collections.abc import Iterable
from typing import Any

from epimesa.core.errors import Text, joined
from epimesa.core.report import Flow
from epimesa.modelfile.language.expressions import Expression
from epimesa.modelfile.language.spec import BIRTH, ENTRY, Action, Layer, Mark, Spec, Transition
from epimesa.reading.account import listed


def described(spec: Spec, name: str) -> dict[str, Any]:
    """In the form of a model's about.toml."""
    rules = [
        *_of_places(spec),
        *(_action(spec, start) for start in spec.starts),
        *(_transition(spec, one) for one in spec.transitions),
        Text("Infected means: {states}.", states=_some(spec.states, spec.infected) or "–"),
        *(_mark(spec, mark) for mark in spec.marks),
        *(_layer(layer) for layer in spec.layers if layer.line),
        *(_action(spec, action) for action in spec.actions),
    ]
    if spec.infectiousness:
        rules.append(Text("Each individual's contact rate is multiplied by {wait}.", wait=spec.infectiousness.text))
    words = {"title": spec.title or name, "summary": spec.summary, "rules": rules, "try": []}
    return {"source": spec.source, "en": words}


def flows(spec: Spec) -> list[Flow]:
    found, ends = [], (*spec.states, "")
    for one in spec.transitions:
        kind = "contact" if one.caught_from else "birth" if one.newborn or one.kind == BIRTH else "time"
        for target, chance in one.to.items() if one.sources else ():
            details = [_way(spec, one), *([chance.text if chance else "rest"] if len(one.to) > 1 else [])]
            details += _limits(spec, one.groups) + [Text("as a newborn")] * one.newborn
            sources = [spec.states[source] for source in one.sources]
            if one.kind == BIRTH:
                details, sources = [Text("born to {mothers}", mothers=_states(spec, one.sources)), *details], [""]
            found += [Flow(source, ends[target], joined(details, "; "), kind) for source in sources]
    for action in spec.actions:
        for source in action.who.states:
            if action.to is not None and source != action.to:
                found.append(Flow(spec.states[source], ends[action.to], _when(action), "action"))
    return list(dict.fromkeys(found))


def _states(spec: Spec, states: tuple[int, ...]) -> str:
    return _some(spec.states, states) if len(states) < len(spec.states) else Text("any state")


def _of_places(spec: Spec) -> list[Text]:
    if not spec.places:
        return []
    found = [Text("Individuals live in places. The movements take them from one to another, in and out.")]
    found += [Text("The movements are replayed to the end of the run.")] * spec.places.repeat
    ages = ", ".join(f"{group} {age.text}" for group, age in zip(spec.groups, spec.ages, strict=False))
    return found + [Text("The groups begin at these ages: {ages}.", ages=ages)] * bool(ages)


def _some(names: Iterable[Any], places: Iterable[int]) -> str:
    known = [getattr(name, "name", name) for name in names]
    return ", ".join(known[place] for place in places)


def _limits(spec: Spec, groups: tuple[int, ...], layers: tuple[int, ...] | None = None) -> list[Text]:
    found = [Text("groups {names}", names=_some(spec.groups, groups))] if len(groups) < spec.group_count else []
    if layers is not None and len(layers) < len(spec.layers):
        found.append(Text("layers {names}", names=_some(spec.layers, layers)))
    return found


def _way(spec: Spec, one: Transition) -> Text:
    if one.after:
        return Text("after {wait}", wait=one.after.text)
    if one.rate:
        return Text("at the rate {rate}", rate=one.rate.text)
    pairs = [
        Text("from {state} at {rate}", state=spec.states[state], rate=rate.text)
        for state, rate in one.caught_from.items()
    ]
    return Text("caught {sources}", sources=joined(pairs, ", "))


def _sentence(head: str, parts: list[Text]) -> Text:
    return Text("{head}: {details}.", head=head, details=joined(parts, "; "))


def _transition(spec: Spec, one: Transition) -> Text:
    def outcome(state: int, chance: Expression | None) -> str:
        return spec.destinations[state] + (f" ({chance.text if chance else 'rest'})" if len(one.to) > 1 else "")

    sources, outcomes = _some(spec.states, one.sources), ", ".join(outcome(*pair) for pair in one.to.items())
    if one.kind == ENTRY:
        return Text("Those who enter are {states}.", states=outcomes)
    parts = [_way(spec, one), *_limits(spec, one.groups, one.layers or None), *[Text("as a newborn")] * one.newborn]
    parts += [
        Text("marks {mark} with chance {chance}", mark=spec.marks[code].name, chance=chance.text)
        for code, chance in one.marks.items()
    ]
    parts += [Text("counted in {name}", name=one.name)] * bool(one.name)
    born = Text("{states} are born to {mothers}", mothers=_states(spec, one.sources), states=outcomes)
    return _sentence(born if one.kind == BIRTH else f"{sources} → {outcomes}", parts)


def _mark(spec: Spec, mark: Mark) -> Text:
    parts = [Text("infects × {chance}", chance=mark.infects.text), Text("catches × {chance}", chance=mark.catches.text)]
    parts += [Text("moves × {chance}", chance=mark.moves.text)] * (mark.moves.text != "1")
    parts.append(Text("lasts {wait}", wait=mark.lasts.text) if mark.lasts else Text("lasts for ever"))
    return _sentence(
        Text("Mark {name}", name=mark.name), parts + _limits(spec, tuple(range(spec.group_count)), mark.layers)
    )


def _layer(layer: Layer) -> Text:
    options = ",".join(f"{name}={'/'.join(part.text for part in parts)}" for name, parts in layer.options.items())
    parts = [Text("contacts by {kind}", kind=layer.contacts or layer.generator + f":{options}" * bool(options))]
    parts += [Text("a contact matrix")] * bool(layer.matrix) + [Text("the rate is for each link")] * layer.per_link
    return _sentence(Text("Layer {name}", name=layer.name), [*parts, Text("rate × {scale}", scale=layer.scale.text)])


def _when(action: Action) -> Text:
    when = action.when
    if when.at:
        parts = [Text("at time {times}", times=", ".join(time.text for time in when.at))]
    elif when.every:
        parts = [Text("every {period}", period=when.every.text)]
    elif when.condition:
        parts = [Text("when {condition}", condition=when.condition.text)]
    elif when.on_movement:
        parts = [Text("before a move"), *[Text("for {purposes}", purposes=listed(when.purposes))] * bool(when.purposes)]
    else:
        parts = [Text("around {name}", name=when.around)]
    parts += [Text("from time {time}", time=when.start.text)] if when.start else []
    if when.end and action.set:  # what it has set lasts beyond its end
        parts.append(Text("and not after time {time}", time=when.end.text))
    elif when.end:
        parts.append(Text("to time {time}", time=when.end.text))
    return joined(parts)


def _amount(action: Action) -> Text:
    who = action.who
    if who.ids:
        return Text("the ids {ids}", ids=listed(who.ids))
    if who.share and action.index < 0 and (who.place_ids or who.share_of_places):
        return Text("{share} of those there", share=who.share.text)
    if who.share and action.index < 0:
        return Text("{share} of the population", share=who.share.text)
    if who.share:
        return Text("each with chance {share}", share=who.share.text)
    return Text("up to {count}", count=who.count.text) if who.count else Text("all")


def _action(spec: Spec, action: Action) -> Text:
    who, parts = action.who, []
    if action.set:
        parts.append(
            Text("sets {values}", values=", ".join(f"{name} = {value.text}" for name, value in action.set.items()))
        )
        lifted = action.until and Text("until {condition}", condition=action.until.text)
        parts.append(lifted or Text("the new values stay for the rest of the run, unless they are set again"))
    else:
        parts += [Text("takes {amount}, from {states}", amount=_amount(action), states=_states(spec, who.states))]
        parts += _limits(spec, who.groups, who.layers)
        parts += [Text("in the places {ids}", ids=listed(who.place_ids))] * bool(who.place_ids)
        parts += [Text("in {share} of the places", share=who.share_of_places.text)] if who.share_of_places else []
        parts += [Text("the best linked first")] * (who.order == "hubs")
        parts += [Text("in the order {groups}", groups=_some(spec.groups, who.groups))] if who.order == "groups" else []
    for words, marks in (
        (Text("with {marks}", marks=_some(spec.marks, who.marked)), who.marked),
        (Text("without {marks}", marks=_some(spec.marks, who.unmarked)), who.unmarked if action.index >= 0 else ()),
        (Text("gives {marks}", marks=_some(spec.marks, action.mark)), action.mark),
        (Text("removes {marks}", marks=_some(spec.marks, action.unmark)), action.unmark),
    ):
        parts += [words] * bool(marks)
    parts += [Text("moves them to {state}", state=spec.destinations[action.to])] if action.to is not None else []
    parts += [Text("counted in {name}", name=action.name)] * bool(action.name)
    return _sentence(Text("Start") if action.index < 0 else Text("Action {when}", when=_when(action)), parts)
