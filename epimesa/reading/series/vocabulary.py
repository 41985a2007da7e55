"""What the columns of surveillance tables are called, in English and Portuguese, and some in Spanish and Italian."""

import re

from epimesa.reading.headings import DATE_WORDS, DAYS_IN, ID_WORDS, made_of, mentions, named, plain, words
from epimesa.reading.text import folded

PREVALENCE, NEW_CASES, CUMULATIVE = KINDS = ("prevalence", "new-cases", "cumulative")

is_the_date = named("date data fecha datum")
is_any_date = mentions(DATE_WORDS)
is_the_time = named("time t day days week year step tempo dia dias semana ano")
_OF_TIME = "time t tempo epi epidemiologica epidemiologico epidemiological mmwr cdc iso number no nr num n calendar"
_OF_EVENT = "onset report reported reporting notification notificacao not noti pri sin code"
is_any_time = made_of(" ".join([*DAYS_IN, "time t step steps tempo period generation"]), f"{_OF_TIME} since elapsed")
is_week = made_of(
    "week weeks wk semana semanas sem se ew epiweek isoweek yearweek weeknum", f"{_OF_TIME} {_OF_EVENT} year ano"
)
is_month = made_of("month mes mese yearmonth", f"{_OF_TIME} {_OF_EVENT} year ano name")
is_year = made_of("year yr ano anno epiyear isoyear", f"{_OF_TIME} {_OF_EVENT} nu")
is_day = made_of("day dia giorno", f"{_OF_TIME} {_OF_EVENT} month")
may_be_dated = mentions(f"{DATE_WORDS} onset symptoms sintomas sin day dia week semana month mes period reported")
is_of_weeks = mentions("epi epiyear iso isoyear mmwr")
is_onset = mentions("onset symptom symptoms sintomas sintoma sin sintomi")
is_beginning = mentions("start starting beginning commencing ini inicial")
is_ending = mentions("end ending ended to fim final ate")
is_birth = mentions("birth born dob nasc nascimento birthdate")

_PREVALENT = "prevalence infected infectious ill sick in_bed active active_cases seropositive positive prevalencia "
_PREVALENT += "infectados doentes acamados soropositivos soropositivas casos_ativos"
_INCIDENT = "new_cases new incidence new_infections daily_cases casos_novos novos_casos incidencia"
_CASES = "cases casos casi infections infeccoes confirmed confirmados confirmadas confirmati positives positivos"
_CASES += " notifications notificacoes notificados reports onsets counts"
_NEW = "new newly novos novo novas nuevos nuevas nuovi incident incidence incidencia"
_PERIODIC = "daily weekly monthly diarios semanais mensais onsets"
_SO_FAR = (
    "cumulative cumulated cumul cum acumulado acumulados acumulada acumuladas acum accumulated running ytd cumulativo"
)
_NOW = "prevalence seroprevalence prevalent prevalencia active ativos activos current currently attualmente"
_TOTAL = "total totals totale totais totales tot"
_NUMBER = "n no nb nr num number count freq frequency numero qtd quantidade"
is_the_value = named(f"{_PREVALENT} {_INCIDENT} cases casos count value observed")
is_any_value = made_of(
    f"{_CASES} {_NEW} {_SO_FAR} {_NOW} {_TOTAL} positivi infected infectados n count freq frequency quantidade qtd",
    f"{_NUMBER} {_PERIODIC} case reported observed positive to date rate per percent pct 100 000 1000 100000 k por mil",
)
may_count = mentions(f"{_CASES} {_NEW} {_SO_FAR} {_TOTAL} {_NUMBER} case caso deaths obitos value valor")
mentions_cases = mentions(_CASES)
may_be_a_state = mentions(
    f"{_PREVALENT} {_CASES} s e i r susceptible exposed recovered removed dead deaths convalescent"
)
is_case_id = made_of(
    "case caso patient paciente pid person subject record animal notific notificacao name nome",
    f"{ID_WORDS} {_NUMBER} nu",
)
is_id = made_of(ID_WORDS)
is_personal = mentions("sex sexo gender age idade edad outcome evolucao desfecho")
is_place = mentions(
    "district region country state province county city town site location area municipality farm herd "
    "distrito regiao pais estado uf municipio cidade bairro fazenda regione provincia"
)
_MULTIPLES = {"k": 1e3, "mil": 1e3, "thousand": 1e3, "million": 1e6, "milhao": 1e6}
_MULTIPLE = f"({'|'.join(_MULTIPLES)})"
_RATE = re.compile(rf"(?:^|_)(?:per|por|inc|incidence)(?=_1|_[kmt])(?:_(10{{1,6}}))?(?:_{_MULTIPLE})?(?:_|$)")


def kind_in(heading: str) -> str | None:
    if mentions(_SO_FAR)(heading) or folded(heading).endswith(("to_date", "so_far")):
        return CUMULATIVE
    if mentions(_NEW)(heading):
        return NEW_CASES
    if mentions(_NOW)(heading) or plain(heading) in _PREVALENT.split():
        return PREVALENCE
    if mentions(_PERIODIC)(heading) or re.search("(per|por)_(day|week|month|dia|semana|mes)$", folded(heading)):
        return NEW_CASES
    # Italy's totale_positivi are those infected now.
    return CUMULATIVE if mentions(_TOTAL)(heading) and mentions(_CASES)(heading) else None


def only_says_total(heading: str) -> bool:
    """Which may also be the total of men and women, week by week."""
    return not mentions(_SO_FAR)(heading)


def out_of(heading: str) -> float | None:
    """100 for a percentage, and 100,000 for a rate per 100,000."""
    if "%" in heading or mentions("percent percentage pct perc percentual porcentagem")(heading):
        return 100
    rate = _RATE.search(re.sub(r"(?<=0)_(?=000)", "", "_".join(words(heading[:200].replace("/", " per ")))))
    return int(rate[1] or 1) * _MULTIPLES.get(rate[2], 1) if rate and any(rate.groups()) else None
