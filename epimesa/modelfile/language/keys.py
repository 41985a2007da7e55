"""The keys of each table, declared once. The passes accept these, and the lab's editor offers and explains them."""

from typing import NamedTuple

from epimesa.core.errors import Text


class KeyInfo(NamedTuple):
    """What the editor knows of a key. The kinds of word are listed in `dashboard/wording/vocabulary.py`."""

    help: Text
    takes: tuple[str, ...] = ()  # the kinds of word that the editor offers in its value
    keyed_by: str = ""  # if its value may be a table such as { infectious = 0.5 }, the kind of word before each =
    header: str = ""  # if it begins a table, how that is written


_NUMBER = ("parameter", "function")
_DISTRIBUTION = ("distribution", *_NUMBER)
_CONDITION = ("state", "mark", "name", "series", *_NUMBER)

TOP = {
    "format": KeyInfo(Text("The version of this language: 1.")),
    "title": KeyInfo(Text("The model's name, as the lab shows it.")),
    "summary": KeyInfo(Text("A sentence or two on what the model is for.")),
    "source": KeyInfo(Text("Where its rules and values come from.")),
    "time_unit": KeyInfo(Text('The unit of all times and rates, such as "day". Dates are converted to it.'), ("unit",)),
    "states": KeyInfo(Text("The names of the states. Everyone begins in the first.")),
    "infected": KeyInfo(
        Text("The states that count as infected. By default, those that infect and those on the way there."), ("state",)
    ),
    "infectiousness": KeyInfo(
        Text("A distribution of each individual's own multiplier of their contact rate."), _DISTRIBUTION
    ),
    "parameters": KeyInfo(Text("Named numbers. Each becomes a slider."), header="[parameters]"),
    "groups": KeyInfo(Text("Divides the population, as by age."), header="[groups]"),
    "places": KeyInfo(Text("Herds or towns from a file, and the movements between them."), header="[places]"),
    "layers": KeyInfo(Text("A setting in which contacts are made, such as home or school."), header="[layers.]"),
    "marks": KeyInfo(Text("Something borne beside the state, such as a vaccine or a quarantine."), header="[marks.]"),
    "start": KeyInfo(Text("Moves or marks some individuals at time 0, such as the first cases."), header="[[start]]"),
    "transitions": KeyInfo(Text("A way from one state to another. The earliest wins."), header="[[transitions]]"),
    "births": KeyInfo(Text("Adds newborns to their mothers' places."), header="[[births]]"),
    "actions": KeyInfo(Text("A policy: when it acts, on whom, and what it does."), header="[[actions]]"),
}
BUILT_IN = {  # the parameters that every model has
    "population": KeyInfo(Text("The number of individuals at the start. By default, 1000.")),
    "duration": KeyInfo(Text("The time at which the run ends. By default, 100.")),
    "dt": KeyInfo(Text("The time between rows of the results, and between looks at conditions. By default, 1.")),
    "network": KeyInfo(Text('Who meets whom: a generator or a file. By default, "mixed".'), ("network",)),
}
DETAILS = {  # of a parameter that is written as a table
    "default": KeyInfo(Text('The value until it is changed. One such as "25%" makes it a share.')),
    "low": KeyInfo(Text("The lowest value allowed, and the slider's left end.")),
    "high": KeyInfo(Text("The highest value allowed, and the slider's right end.")),
    "label": KeyInfo(Text("The name on its slider.")),
    "unit": KeyInfo(Text("The unit beside its slider.")),
    "help": KeyInfo(Text("A sentence that explains it.")),
}
GROUPS = {
    "names": KeyInfo(Text("The names of the groups.")),
    "shares": KeyInfo(Text("Each group's share of the population. They add up to 1."), _NUMBER),
    "ages": KeyInfo(Text("With places: the age at which each group begins, from 0."), _NUMBER),
}
PLACES = {
    "file": KeyInfo(Text("A CSV or Excel file with a row for each place, or for each individual.")),
    "movements": KeyInfo(Text("A CSV or Excel file of dated movements, or none.")),
    "start_date": KeyInfo(Text("The date of time 0. By default, that of the first movement.")),
    "repeat": KeyInfo(Text("If true, the movements are replayed once they run out."), ("flag",)),
    "entering": KeyInfo(Text("The chance of each state, for those who enter from outside."), ("state",), "state"),
}
LAYER = {
    "contacts": KeyInfo(Text("Who meets whom in this layer: a generator or a file."), ("network", "reach")),
    "matrix": KeyInfo(
        Text("Row i holds the contacts of one member of group i with each group. It may be a file."), _NUMBER
    ),
    "scale": KeyInfo(Text("Multiplies the contact rate in this layer."), _NUMBER),
    "per_link": KeyInfo(Text("If true, the rate applies to each link. Otherwise neighbours share it."), ("flag",)),
}
MARK = {
    "infects": KeyInfo(Text("From 0 to 1. Multiplies the chance that the bearer's contacts infect."), _NUMBER),
    "catches": KeyInfo(Text("From 0 to 1. Multiplies the chance that a contact infects the bearer."), _NUMBER),
    "lasts": KeyInfo(Text("How long the mark stays, as a distribution. By default, for ever."), _DISTRIBUTION),
    "layers": KeyInfo(Text("The layers in which the mark matters. By default, all."), ("layer",)),
    "moves": KeyInfo(Text("With places: multiplies the chance that the bearer can be moved. 0 is a ban."), _NUMBER),
}
_NAME = KeyInfo(Text("Counts those whom it takes, in a cumulative series of this name."), ("name",))
_GROUPS = KeyInfo(Text("Only members of these groups. By default, all."), ("group",))
_MARKS = KeyInfo(Text("Marks that are given on the way, each with its chance."), keyed_by="mark")
TRANSITION = {
    "name": _NAME,
    "from": KeyInfo(Text("The state that is left, or a list of them."), ("state",)),
    "to": KeyInfo(
        Text('The next state; or a table of chances, of which one may be "rest".'), ("state", "exit"), "state"
    ),
    "caught_from": KeyInfo(Text("The states that pass it on, each with its rate of contacts."), keyed_by="state"),
    "after": KeyInfo(
        Text('The time spent in the state, as a distribution such as "gamma(mean=4, sd=2)".'), _DISTRIBUTION
    ),
    "rate": KeyInfo(Text("A constant hazard for each individual, per unit of time."), _NUMBER),
    "layers": KeyInfo(Text("The layers in which its contacts are made. By default, all."), ("layer",)),
    "groups": _GROUPS,
    "marks": _MARKS,
    "newborn": KeyInfo(
        Text("If true, a newborn replaces the individual, with the same links and no marks."), ("flag",)
    ),
}
BIRTH = {
    "name": _NAME,
    "from": KeyInfo(Text("The states of those who give birth. By default, all."), ("state",)),
    "groups": _GROUPS,
    "rate": KeyInfo(Text("Births for each mother, per unit of time."), _NUMBER),
    "to": KeyInfo(Text("The newborn's state, or a table of chances. By default, the first."), ("state",), "state"),
    "marks": _MARKS,
}
_MARK_GIVEN = KeyInfo(Text("The mark that they are given, or a list of them."), ("mark",))
WHO = {  # the keys by which both starts and actions choose individuals
    "count": KeyInfo(Text("How many individuals are taken, at most."), _NUMBER),
    "share": KeyInfo(Text("In a start, a share of the population. In an action, each one's chance."), _NUMBER),
    "ids": KeyInfo(Text("The individuals to take: ids from your file, or numbers from 0.")),
    "groups": _GROUPS,
    "order": KeyInfo(Text("Who comes first: anyone at random, the best linked, or the groups as listed."), ("order",)),
    "layers": KeyInfo(Text("The layers whose links make a hub or a neighbour. By default, all."), ("layer",)),
    "places": KeyInfo(Text("Only in these places: a list of ids, or a share of all places."), _NUMBER),
}
START = {"to": KeyInfo(Text("The state to which they are moved."), ("state",)), "mark": _MARK_GIVEN, **WHO}
ACTION = {
    "name": _NAME,
    "at": KeyInfo(Text("Acts at this time, or at each in a list."), _NUMBER),
    "every": KeyInfo(Text("Acts again and again, with this period."), _NUMBER),
    "when": KeyInfo(Text('Acts each time that a condition turns true, such as "infected > 100".'), _CONDITION),
    "around": KeyInfo(Text("Acts on the neighbours of those whom that named transition or action took."), ("name",)),
    "on": KeyInfo(Text('With "movement", acts on each individual who is about to be moved.'), ("occasion",)),
    "purposes": KeyInfo(Text("Only before movements with one of these words in their purpose.")),
    "start": KeyInfo(Text("The time from which it may act. By default, 0."), _NUMBER),
    "end": KeyInfo(Text("The last time at which it may act. It does not lift what was set."), _NUMBER),
    "until": KeyInfo(Text("The condition that lifts what was set."), _CONDITION),
    **WHO,
    "from": KeyInfo(Text("Only those in these states. By default, anyone."), ("state",)),
    "with": KeyInfo(Text("Only those who have all of these marks."), ("mark",)),
    "without": KeyInfo(Text("Only those who have none of these marks."), ("mark",)),
    "to": KeyInfo(Text("The state to which they are moved."), ("state", "exit")),
    "mark": _MARK_GIVEN,
    "unmark": KeyInfo(Text("The mark that is taken off, or a list of them."), ("mark",)),
    "set": KeyInfo(Text("New values for parameters, which hold until they are lifted."), keyed_by="parameter"),
}

# The keys of each table, by the table's path. A * stands for a name that the user chooses.
TABLES = {
    "": TOP,
    "parameters": BUILT_IN,
    "parameters.*": DETAILS,
    "groups": GROUPS,
    "places": PLACES,
    "layers.*": LAYER,
    "marks.*": MARK,
    "start": START,
    "transitions": TRANSITION,
    "births": BIRTH,
    "actions": ACTION,
}
