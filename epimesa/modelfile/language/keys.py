"""The keys of each table, declared once. The passes accept these, and the lab's editor offers and explains them."""

from typing import NamedTuple

from epimesa.core.errors import Text


class Key(NamedTuple):
    help: Text
    takes: tuple[str, ...] = ()  # the kinds of word that its value may hold
    keyed_by: str = ""  # the kind of word before each =, if its value may be a table of the file's own names
    header: str = ""  # how it is written, if it begins a table


_NUMBER = ("parameter", "function")
_WAIT = ("distribution", *_NUMBER)
_CONDITION = ("state", "mark", "name", "series", *_NUMBER)

TOP = {
    "format": Key(Text("The version of this language: 1.")),
    "title": Key(Text("The model's name, as the lab shows it.")),
    "summary": Key(Text("A sentence or two on what the model is for.")),
    "source": Key(Text("Where its rules and values come from.")),
    "time_unit": Key(Text('The unit of all times and rates, such as "day". Dates are converted to it.'), ("unit",)),
    "states": Key(Text("The names of the states. Everyone begins in the first.")),
    "infected": Key(
        Text("The states that count as infected. By default, those that infect and those on the way there."), ("state",)
    ),
    "infectiousness": Key(Text("A distribution of each individual's own multiplier of their contact rate."), _WAIT),
    "parameters": Key(Text("Named numbers. Each becomes a slider."), header="[parameters]"),
    "groups": Key(Text("Divides the population, as by age."), header="[groups]"),
    "places": Key(Text("Herds or towns from a file, and the movements between them."), header="[places]"),
    "layers": Key(Text("A setting in which contacts are made, such as home or school."), header="[layers.]"),
    "marks": Key(Text("Something borne beside the state, such as a vaccine or a quarantine."), header="[marks.]"),
    "start": Key(Text("Moves or marks some individuals at time 0, such as the first cases."), header="[[start]]"),
    "transitions": Key(Text("A way from one state to another. The earliest wins."), header="[[transitions]]"),
    "births": Key(Text("Adds newborns to their mothers' places."), header="[[births]]"),
    "actions": Key(Text("A policy: when it acts, on whom, and what it does."), header="[[actions]]"),
}
ALWAYS = {
    "population": Key(Text("The number of individuals at the start. By default, 1000.")),
    "duration": Key(Text("The time at which the run ends. By default, 100.")),
    "dt": Key(Text("The time between rows of the results, and between looks at conditions. By default, 1.")),
    "network": Key(Text('Who meets whom: a generator or a file. By default, "mixed".'), ("network",)),
}
DETAILS = {
    "default": Key(Text('The value until it is changed. One such as "25%" makes it a share.')),
    "low": Key(Text("The lowest value allowed, and the slider's left end.")),
    "high": Key(Text("The highest value allowed, and the slider's right end.")),
    "label": Key(Text("The name on its slider.")),
    "unit": Key(Text("The unit beside its slider.")),
    "help": Key(Text("A sentence that explains it.")),
}
GROUPS = {
    "names": Key(Text("The names of the groups.")),
    "shares": Key(Text("Each group's share of the population. They add up to 1."), _NUMBER),
    "ages": Key(Text("With places: the age at which each group begins, from 0."), _NUMBER),
}
PLACES = {
    "file": Key(Text("A CSV or Excel file with a row for each place, or for each individual.")),
    "movements": Key(Text("A CSV or Excel file of dated movements, or none.")),
    "start_date": Key(Text("The date of time 0. By default, that of the first movement.")),
    "repeat": Key(Text("If true, the movements are replayed once they run out."), ("flag",)),
    "entering": Key(Text("The chance of each state, for those who enter from outside."), ("state",), "state"),
}
LAYER = {
    "contacts": Key(Text("Who meets whom in this layer: a generator or a file."), ("network", "reach")),
    "matrix": Key(
        Text("Row i holds the contacts of one member of group i with each group. It may be a file."), _NUMBER
    ),
    "scale": Key(Text("Multiplies the contact rate in this layer."), _NUMBER),
    "per_link": Key(Text("If true, the rate applies to each link. Otherwise neighbours share it."), ("flag",)),
}
MARK = {
    "infects": Key(Text("From 0 to 1. Multiplies the chance that the bearer's contacts infect."), _NUMBER),
    "catches": Key(Text("From 0 to 1. Multiplies the chance that a contact infects the bearer."), _NUMBER),
    "lasts": Key(Text("How long the mark stays, as a distribution. By default, for ever."), _WAIT),
    "layers": Key(Text("The layers in which the mark matters. By default, all."), ("layer",)),
    "moves": Key(Text("With places: multiplies the chance that the bearer can be moved. 0 is a ban."), _NUMBER),
}
_NAME = Key(Text("Counts those whom it takes, in a cumulative series of this name."), ("name",))
_GROUPS = Key(Text("Only members of these groups. By default, all."), ("group",))
_MARKS = Key(Text("Marks that are given on the way, each with its chance."), keyed_by="mark")
TRANSITION = {
    "name": _NAME,
    "from": Key(Text("The state that is left, or a list of them."), ("state",)),
    "to": Key(Text('The next state; or a table of chances, of which one may be "rest".'), ("state", "exit"), "state"),
    "caught_from": Key(Text("The states that pass it on, each with its rate of contacts."), keyed_by="state"),
    "after": Key(Text('The time spent in the state, as a distribution such as "gamma(mean=4, sd=2)".'), _WAIT),
    "rate": Key(Text("A constant hazard for each individual, per unit of time."), _NUMBER),
    "layers": Key(Text("The layers in which its contacts are made. By default, all."), ("layer",)),
    "groups": _GROUPS,
    "marks": _MARKS,
    "newborn": Key(Text("If true, a newborn replaces the individual, with the same links and no marks."), ("flag",)),
}
BIRTH = {
    "name": _NAME,
    "from": Key(Text("The states of those who give birth. By default, all."), ("state",)),
    "groups": _GROUPS,
    "rate": Key(Text("Births for each mother, per unit of time."), _NUMBER),
    "to": Key(Text("The newborn's state, or a table of chances. By default, the first."), ("state",), "state"),
    "marks": _MARKS,
}
_GIVES = Key(Text("The mark that they are given, or a list of them."), ("mark",))
WHO = {
    "count": Key(Text("How many individuals are taken, at most."), _NUMBER),
    "share": Key(Text("In a start, a share of the population. In an action, each one's chance."), _NUMBER),
    "ids": Key(Text("The individuals to take: ids from your file, or numbers from 0.")),
    "groups": _GROUPS,
    "order": Key(Text("Who comes first: anyone at random, the best linked, or the groups as listed."), ("order",)),
    "layers": Key(Text("The layers whose links make a hub or a neighbour. By default, all."), ("layer",)),
    "places": Key(Text("Only in these places: a list of ids, or a share of all places."), _NUMBER),
}
START = {"to": Key(Text("The state to which they are moved."), ("state",)), "mark": _GIVES, **WHO}
ACTION = {
    "name": _NAME,
    "at": Key(Text("Acts at this time, or at each in a list."), _NUMBER),
    "every": Key(Text("Acts again and again, with this period."), _NUMBER),
    "when": Key(Text('Acts each time that a condition turns true, such as "infected > 100".'), _CONDITION),
    "around": Key(Text("Acts on the neighbours of those whom that named transition or action took."), ("name",)),
    "on": Key(Text('With "movement", acts on each individual who is about to be moved.'), ("occasion",)),
    "purposes": Key(Text("Only before movements with one of these words in their purpose.")),
    "start": Key(Text("The time from which it may act. By default, 0."), _NUMBER),
    "end": Key(Text("The last time at which it may act. It does not lift what was set."), _NUMBER),
    "until": Key(Text("The condition that lifts what was set."), _CONDITION),
    **WHO,
    "from": Key(Text("Only those in these states. By default, anyone."), ("state",)),
    "with": Key(Text("Only those who have all of these marks."), ("mark",)),
    "without": Key(Text("Only those who have none of these marks."), ("mark",)),
    "to": Key(Text("The state to which they are moved."), ("state", "exit")),
    "mark": _GIVES,
    "unmark": Key(Text("The mark that is taken off, or a list of them."), ("mark",)),
    "set": Key(Text("New values for parameters, which hold until they are lifted."), keyed_by="parameter"),
}

# By their paths, in which * is a name that the user chooses.
TABLES = {
    "": TOP,
    "parameters": ALWAYS,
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
