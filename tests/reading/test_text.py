import pytest

from epimesa import InputError, load_scenario
from epimesa.reading.account import Account
from epimesa.reading.text import decode

WESTERN = ["João,Conceição\nPérola,Mimosa", "Muñoz,Peña", "Müller,Søren\nÅsa,Björn", "situação;nº\né;não", "AÇÃO,É"]
OTHERS = {
    "cp1251": "Смирнов,Попова\nПопова,Васильев",
    "koi8-r": "Смирнов,Попова\nПопова,Васильев",
    "gbk": "张三,李四\n李四,王五",
    "big5": "張三,李四\n李四,王五",
    "cp932": "田中,鈴木\n鈴木,佐藤",
    "euc-jp": "たなか,すずき\nすずき,さとう",
    "iso2022_jp": "田中,鈴木",
    "cp949": "김철수,이영희\n이영희,박민수",
    "cp1253": "Αθήνα,Πάτρα",
    "cp1250": "Łódź,Kraków\nGdańsk,Poznań",
    "cp1254": "İstanbul,Muğla\nŞanlıurfa,Eskişehir",
    "cp850": WESTERN[0],
    "mac_roman": WESTERN[0],
}


@pytest.mark.parametrize("text", WESTERN)
def test_western_text_is_read_as_such(text):
    assert decode(text.encode("cp1252"), account := Account("names.csv")) == text
    assert "Windows-1252" in account.report


@pytest.mark.parametrize("encoding", OTHERS)
def test_another_code_page_is_read_or_warned_of_and_the_option_settles_it(encoding):
    text, account = f"source,target\n{OTHERS[encoding]}\n", Account("names.csv")
    assert decode(text.encode(encoding), account) == text or "encoding=" in account.warnings[0]
    assert decode(text.encode(encoding), account := Account("names.csv"), encoding) == text
    assert account.warnings == []


def test_xml_is_read_as_it_declares():
    text = '<?xml version="1.0" encoding="windows-1251"?><node id="Я"/>'
    assert decode(text.encode("cp1251"), Account("a.graphml")) == text


@pytest.mark.parametrize("encoding", ["klingon", "utf-8", "hex", "punycode", "a\x00"])
def test_an_encoding_that_does_not_fit_is_refused(encoding):
    with pytest.raises(InputError, match="cannot be read as"):
        decode("Попова".encode("cp1251"), Account("names.csv"), encoding)


def test_a_scenarios_title_is_not_garbled_in_silence(write, caplog):
    path = write("flu.toml", 'format = 1\nmodel = "h1n1"\ntitle = "Грипп в городской школе"\n', "cp1251")
    assert load_scenario(path).title == "Грипп в городской школе"
    assert "save it as UTF-8" in caplog.text
