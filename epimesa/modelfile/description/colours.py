"""A colour for each of a model file's states and series, which an edit elsewhere in the file does not change.

A familiar name, such as "recovered", has a colour of its own. Any other takes the first that is free, of an order that
follows from its name and its part in the disease. Where two want one colour, that whose rules come first has it.
"""

from collections import Counter
from collections.abc import Sequence
from hashlib import sha256

from epimesa.core.report import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from epimesa.modelfile.language.spec import CHANGE, Spec
from epimesa.reading.text import folded

# Beyond Okabe and Ito's, each colour was chosen to be the farthest from the others, with and without colour blindness.
_CHARCOAL, _SLATE, _VIOLET, _ROSE = "#666666", "#668888", "#AA66EE", "#CCAAAA"
_WARM, _COOL = ("#880066", "#AA4444", "#664444"), ("#004400", "#AACC88", "#2244AA")
PALETTE = (ORANGE, GREEN, BLUE, VERMILION, SKY, PURPLE, BLACK, _VIOLET, _ROSE, *_WARM, *_COOL, _CHARCOAL, _SLATE)
_NAMES = {
    SKY: "s susceptible suscetivel suscetiveis susceptivel susceptiveis",
    ORANGE: "e exposed latent incubating exposto expostos latente latentes",
    VERMILION: "i infectious infected infective ill sick infeccioso infecciosos infectado infectados doente doentes",
    GREEN: "r recovered removed immune recuperado recuperados removido removidos imune imunes",
    BLUE: "v vaccinated vacinado vacinados vacinada vacinadas",
    PURPLE: "h hospital hospitalised hospitalized hospitalizado hospitalizados internado internados",
    _CHARCOAL: "d dead died deceased culled morto mortos",
    _VIOLET: "q quarantined isolated quarentena isolado isolados",
    _ROSE: "a asymptomatic symptomless assintomatico assintomaticos",
}
_FAMILIAR = {name: colour for colour, names in _NAMES.items() for name in names.split()}


def colours_of(spec: Spec) -> dict[str, str]:
    """Of the states, the marks and the counts. No two are the same until the palette runs out."""
    colours = {"cases": _SLATE} | ({} if "infected" in spec.states else {"infected": BLACK})
    states = sorted(range(len(spec.states)), key=lambda state: (_first_rule(spec, state), spec.states[state]))
    wishes = {spec.states[state]: _wishes_of_state(spec, state) for state in states}
    wishes |= {name: _in_order_for(name, _COOL + _WARM) for name in (*spec.mark_names, *spec.names)}
    for name in wishes:
        if (own := _FAMILIAR.get(folded(name))) and own not in colours.values():
            colours[name] = own
    uses = Counter(colours.values())
    for name in [name for name in wishes if name not in colours]:
        colours[name] = min((*wishes[name], *PALETTE), key=uses.__getitem__)
        uses[colours[name]] += 1
    return colours


def _first_rule(spec: Spec, state: int) -> int:
    """The first transition out of it, or else into it. So the order of `states` plays no part."""
    leaving = [one.index for one in spec.transitions if state in one.sources]
    entering = [one.index for one in spec.transitions if state in one.to]
    return min(leaving or entering, default=len(spec.transitions))


def _wishes_of_state(spec: Spec, state: int) -> list[str]:
    """The infected have warm colours, and the others cool ones."""
    warm, cool = (_in_order_for(spec.states[state], colours) for colours in (_WARM, _COOL))
    if state in spec.infected:
        infects = any(source == state and spec.is_infection(way) for source, way, _ in spec.channels)
        return [VERMILION if infects else ORANGE, *warm, *cool]
    ways_out = (way for infected in spec.infected for way in spec.timed[infected])
    if any(state in way.to and way.kind == CHANGE and not way.newborn for way in ways_out):
        return [GREEN, *cool, *warm]
    return [SKY] * (state in spec.catching) + cool + warm


def _in_order_for(name: str, colours: Sequence[str]) -> list[str]:
    """Each name has an order of its own, so that two seldom want the same colour."""
    return sorted(colours, key=lambda colour: sha256(f"{name}{colour}".encode()).digest())
