"""A model file in words, as `describe` and the lab show it: a sentence for each rule, and the arrows of its diagram."""

from collections.abc import Iterable, Sequence

from epimesa.core.errors import Text, joined
from epimesa.core.report import Flow
from epimesa.modelfile.language.expressions import Expression
from epimesa.modelfile.language.spec import BIRTH, ENTRY, Action, Layer, Mark, Spec, Transition
from epimesa.reading.account import listed

_OUTSIDE = ""  # the source of a birth's arrow, and the target of an exit's


def described(spec: Spec, name: str) -> dict[str, object]:
    """The model's title, summary and rules, laid out like the about.toml of a built-in model."""
    rules = [
        *_place_rules(spec),
        *(_action_rule(spec, start) for start in spec.starts),
        *(_transition_rule(spec, transition) for transition in spec.transitions),
        Text("These states count as infected: {states}.", states=_names(spec.states, spec.infected) or "–"),
        *(_mark_rule(spec, mark) for mark in spec.marks),
        *(_layer_rule(layer) for layer in spec.layers if layer.line),  # The default layer has no line in the file.
        *(_action_rule(spec, action) for action in spec.actions),
    ]
    if spec.infectiousness:
        rules.append(Text("Each individual's contact rate is multiplied by {wait}.", wait=spec.infectiousness.text))
    english = {"title": spec.title or name, "summary": spec.summary, "rules": rules, "try": []}
    return {"source": spec.source, "en": english}


def flows(spec: Spec) -> list[Flow]:
    """The arrows of the flow diagram. Entries from outside the region have none."""
    targets = (*spec.states, _OUTSIDE)
    found = []
    for transition in spec.transitions:
        if transition.kind == ENTRY:
            continue
        sources = [_OUTSIDE] if transition.kind == BIRTH else [spec.states[state] for state in transition.sources]
        for target, chance in transition.to.items():
            label = _arrow_label(spec, transition, chance)
            found += [Flow(source, targets[target], label, _arrow_kind(transition)) for source in sources]
    for action in spec.actions:
        for state in action.who.states:
            if action.to is not None and state != action.to:
                found.append(Flow(spec.states[state], targets[action.to], _timing(action), "action"))
    return list(dict.fromkeys(found))


def _arrow_kind(transition: Transition) -> str:
    if transition.caught_from:
        return "contact"
    if transition.newborn or transition.kind == BIRTH:
        return "birth"
    return "time"


def _arrow_label(spec: Spec, transition: Transition, chance: Expression | None) -> Text:
    parts: list[str] = []
    if transition.kind == BIRTH:
        parts.append(Text("born to mothers in {mothers}", mothers=_states(spec, transition.sources)))
    parts.append(_cause(spec, transition))
    if len(transition.to) > 1:
        parts.append(_chance(chance))
    parts += _only_groups(spec, transition.groups)
    if transition.newborn:
        parts.append(Text("replaced by a newborn"))
    return joined(parts, "; ")


# Pieces of sentences.


def _sentence(head: str, parts: list[Text]) -> Text:
    return Text("{head}: {details}.", head=head, details=joined(parts, "; "))


def _names(names: Sequence[str], indices: Iterable[int]) -> str:
    return ", ".join(names[index] for index in indices)


def _states(spec: Spec, states: tuple[int, ...]) -> str:
    return _names(spec.states, states) if len(states) < len(spec.states) else Text("any state")


def _chance(chance: Expression | None) -> str:
    return chance.text if chance else "rest"


def _factor(expression: Expression) -> str:
    """The expression as it is written after ×. A sum or a difference needs brackets there."""
    return f"({expression.text})" if "+" in expression.text or "-" in expression.text else expression.text


def _only_groups(spec: Spec, groups: tuple[int, ...]) -> list[Text]:
    """Nothing is said of a rule that applies to every group."""
    if len(groups) == spec.group_count:
        return []
    return [Text("only in the groups {names}", names=_names(spec.groups, groups))]


def _only_layers(spec: Spec, layers: tuple[int, ...]) -> list[Text]:
    """Nothing is said of a rule that applies in every layer, nor of a birth, which has no layers."""
    if len(layers) in (0, len(spec.layers)):
        return []
    return [Text("only in the layers {names}", names=_names(spec.layer_names, layers))]


# Places, transitions, marks and layers.


def _place_rules(spec: Spec) -> list[Text]:
    if not spec.places:
        return []
    rules = [
        Text(
            "Individuals live in places. Movements take them from one place to another, and into and out of the region."
        )
    ]
    if spec.places.repeat:
        rules.append(Text("The movements are replayed to the end of the run."))
    if spec.ages:
        ages = ", ".join(f"{group} {age.text}" for group, age in zip(spec.groups, spec.ages, strict=True))
        rules.append(Text("The groups begin at these ages: {ages}.", ages=ages))
    return rules


def _transition_rule(spec: Spec, transition: Transition) -> Text:
    destinations = _destinations(spec, transition)
    if transition.kind == ENTRY:
        return Text("Those who enter from outside the region are {states}.", states=destinations)
    parts = [
        _cause(spec, transition),
        *_only_groups(spec, transition.groups),
        *_only_layers(spec, transition.layers),
    ]
    if transition.newborn:
        parts.append(Text("replaced by a newborn"))
    for mark, chance in transition.marks.items():
        parts.append(Text("gives the mark {mark} with chance {chance}", mark=spec.mark_names[mark], chance=chance.text))
    if transition.name:
        parts.append(Text("counted in {name}", name=transition.name))
    if transition.kind == BIRTH:
        mothers = _states(spec, transition.sources)
        return _sentence(
            Text("Mothers in {mothers} give birth to {states}", mothers=mothers, states=destinations), parts
        )
    return _sentence(f"{_names(spec.states, transition.sources)} → {destinations}", parts)


def _destinations(spec: Spec, transition: Transition) -> str:
    if len(transition.to) == 1:
        return _names(spec.destinations, transition.to)
    return ", ".join(f"{spec.destinations[state]} ({_chance(chance)})" for state, chance in transition.to.items())


def _cause(spec: Spec, transition: Transition) -> Text:
    """What makes a transition happen: a waiting time, a rate or a contact."""
    if transition.after:
        return Text("after {wait}", wait=transition.after.text)
    if transition.rate:
        return Text("at the rate {rate}", rate=transition.rate.text)
    sources = [
        Text("from {state} at the rate {rate}", state=spec.states[state], rate=rate.text)
        for state, rate in transition.caught_from.items()
    ]
    return Text("caught {sources}", sources=joined(sources, ", "))


def _mark_rule(spec: Spec, mark: Mark) -> Text:
    parts = [
        Text("chance of infecting others × {chance}", chance=_factor(mark.infects)),
        Text("chance of being infected × {chance}", chance=_factor(mark.catches)),
    ]
    if mark.moves.text != "1":
        parts.append(Text("chance of being moved × {chance}", chance=_factor(mark.moves)))
    parts.append(Text("lasts {wait}", wait=mark.lasts.text) if mark.lasts else Text("lasts for ever"))
    parts += _only_layers(spec, mark.layers)
    return _sentence(Text("Mark {name}", name=mark.name), parts)


def _layer_rule(layer: Layer) -> Text:
    parts = [Text("contacts are given by {kind}", kind=layer.contacts or _generator(layer))]
    if layer.matrix:
        parts.append(Text("a contact matrix says which groups meet"))
    if layer.per_link:
        parts.append(Text("the contact rate applies to each link"))
    parts.append(Text("contact rate × {scale}", scale=_factor(layer.scale)))
    return _sentence(Text("Layer {name}", name=layer.name), parts)


def _generator(layer: Layer) -> str:
    """The layer's generator as the file writes it, such as "households:sizes=0.3/0.7"."""
    options = [f"{name}={'/'.join(value.text for value in values)}" for name, values in layer.options.items()]
    return f"{layer.generator}:{','.join(options)}" if options else layer.generator


# Starts and actions.


def _is_start(action: Action) -> bool:
    return action.index < 0


def _action_rule(spec: Spec, action: Action) -> Text:
    parts = _new_values(action) if action.set else _selection(spec, action) + _effects(spec, action)
    if action.name:
        parts.append(Text("counted in {name}", name=action.name))
    head = Text("Start") if _is_start(action) else Text("Action {when}", when=_timing(action))
    return _sentence(head, parts)


def _timing(action: Action) -> Text:
    when = action.when
    if when.at:
        parts = [Text("at time {times}", times=", ".join(time.text for time in when.at))]
    elif when.every:
        parts = [Text("every {period}", period=when.every.text)]
    elif when.condition:
        parts = [Text("when {condition}", condition=when.condition.text)]
    elif when.on_movement:
        parts = [Text("before a movement")]
    else:
        parts = [Text("on the neighbours of those counted in {name}", name=when.around)]
    if when.purposes:
        parts.append(Text("for {purposes}", purposes=listed(when.purposes)))
    if when.start:
        parts.append(Text("from time {time}", time=when.start.text))
    if when.end and action.set:  # "To time" would suggest that the new values end then, and they do not.
        parts.append(Text("and not after time {time}", time=when.end.text))
    elif when.end:
        parts.append(Text("to time {time}", time=when.end.text))
    return joined(parts)


def _new_values(action: Action) -> list[Text]:
    values = ", ".join(f"{name} = {value.text}" for name, value in action.set.items())
    if action.until:
        how_long = Text("until {condition}", condition=action.until.text)
    else:
        how_long = Text("the new values stay for the rest of the run, unless they are set again")
    return [Text("sets {values}", values=values), how_long]


def _selection(spec: Spec, action: Action) -> list[Text]:
    """Whom a start or an action chooses."""
    who = action.who
    parts = [
        Text("chooses {amount}, from {states}", amount=_amount(action), states=_states(spec, who.states)),
        *_only_groups(spec, who.groups),
        *_only_layers(spec, who.layers),
    ]
    if who.place_ids:
        parts.append(Text("in the places {ids}", ids=listed(who.place_ids)))
    if who.share_of_places:
        parts.append(Text("in {share} of the places", share=who.share_of_places.text))
    if who.order == "hubs":
        parts.append(Text("those with the most links first"))
    if who.order == "groups":
        parts.append(Text("in the order {groups}", groups=_names(spec.groups, who.groups)))
    if who.marked:
        parts.append(Text("only those marked {marks}", marks=_names(spec.mark_names, who.marked)))
    if who.unmarked and not _is_start(action):  # A start's are not written in the file: they follow from its `mark`.
        parts.append(Text("only those not marked {marks}", marks=_names(spec.mark_names, who.unmarked)))
    return parts


def _amount(action: Action) -> Text:
    who = action.who
    if who.ids:
        return Text("the ids {ids}", ids=listed(who.ids))
    if who.count:
        return Text("up to {count}", count=who.count.text)
    if not who.share:
        return Text("all")
    if not _is_start(action):
        return Text("each with chance {share}", share=who.share.text)
    if who.place_ids or who.share_of_places:
        return Text("{share} of the residents", share=who.share.text)
    return Text("{share} of the population", share=who.share.text)


def _effects(spec: Spec, action: Action) -> list[Text]:
    """What a start or an action does to those whom it chooses."""
    parts = []
    if action.mark:
        parts.append(Text("marks them {marks}", marks=_names(spec.mark_names, action.mark)))
    if action.unmark:
        parts.append(Text("removes the mark {marks}", marks=_names(spec.mark_names, action.unmark)))
    if action.to is not None:
        parts.append(Text("moves them to {state}", state=spec.destinations[action.to]))
    return parts
