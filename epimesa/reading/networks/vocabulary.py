"""What the columns of edge lists, contact logs and movement records are called."""

from epimesa.reading.headings import DATE_WORDS, ID_WORDS, Test, made_of, mentions, named

PLACES = (
    "farm farms holding holdings herd premises premise property site location place market unit establishment cph ppn "
    "propriedade prop fazenda estabelecimento estab exploracao rebanho"
)
_INDIVIDUALS = "node vertex person individual ind animal cow user participant actor tag case pessoa vaca no"
_NODE_WORDS = f"{PLACES} {_INDIVIDUALS} {ID_WORDS} number num nr"
_STEMS = ("node", "id", "vertex", "person", "individual", "animal", "cow", "no", "pessoa", "vaca")
_SENDERS = "seller vendor vendedor supplier shipper consignor exporter infector departure dep procedencia"
_RECEIVERS = "buyer purchaser comprador consignee importer infectee arrival"


def _end(exact: str, keywords: str, suffixes: str, weak: str) -> tuple[Test, ...]:
    """The tests for a source's or a target's heading, the surest first.

    The usual names come first, then a keyword beside a word for a node, as in from_farm or user1_id.
    """
    stems = " ".join(f"{stem}{gap}{suffix}" for stem in _STEMS for gap in ("", "_") for suffix in suffixes.split())
    strong = made_of(keywords, f"{_NODE_WORDS} moved")
    beside_a_node = made_of(f"{suffixes} {weak}", _NODE_WORDS)
    names_a_node = mentions(_NODE_WORDS)
    return (
        named(f"{exact} {stems}"),
        lambda name: strong(name) or (beside_a_node(name) and names_a_node(name)),
        made_of(keywords, f"{_NODE_WORDS} name nome"),
    )


SOURCE = (
    made_of("infector", _NODE_WORDS),  # if there is an infector, a column named source is the kind of exposure
    *_end(
        "source src from origin origem de i u ego source_id from_id",
        f"source src from origin orig origem origen ego sender donor giver {_SENDERS}",
        "1 a",
        "out off i",
    ),
)
TARGET = _end(
    "target dst to destination destino para j v alter target_id to_id",
    f"target dst to destination dest destino alter receiver recipient {_RECEIVERS}",
    "2 b",
    "in on j",
)
is_the_case = made_of("case id infected", "")
is_infector = mentions("infector")
TIME = (
    named("time t timestamp date datetime tempo data hora"),
    made_of(
        f"{DATE_WORDS} time timestep step day dia moved when",
        "on at start stamp unix contact movement move of emissao transito",
    ),
)
is_weight = named("weight weights w peso count duration duracao strength value contacts contatos")
_ANIMALS = "head heads headcount animals animais cabecas cattle cows bovino bovinos pigs sheep goats gado"
_AMOUNT = "n no nr nb num number qty quantity quantidade qtd qtde size total tot"
is_head_count = made_of(_ANIMALS, f"{_AMOUNT} count moved animal")
is_amount = made_of("n qty quantity quantidade qtd qtde size total number", f"{_AMOUNT} batch lot moved animal")
is_distance = made_of("distance dist distancia metres meters metros", "m cm km mean min")
is_about_transport = mentions("permit gta ticket licence license lot lote batch carrier haulier truck driver reference")
is_label = mentions(
    f"{ID_WORDS} permit gta reference ref lot lat latitude lon long longitude "
    "year ano month mes week age idade sex class"
)
is_direction = named("type directed")

is_one_way = mentions(f"{_SENDERS} {_RECEIVERS} out off moved")
hints_one_way = mentions("origin orig origem origen destination dest destino sender receiver donor giver recipient")
is_from = mentions("source src from de")
is_a_place = mentions(PLACES)
