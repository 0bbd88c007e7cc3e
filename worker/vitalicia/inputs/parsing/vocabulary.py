"""The Spanish and English words that are understood without a mapping file."""

import re

from vitalicia.inputs.parsing.cells import plain
from vitalicia.schemas.columns import COLUMNS

_FILLERS = frozenset(("de", "del", "la", "el", "en", "of", "the", "in"))


def words(text: str) -> list[str]:
    """The words that count in a header or value: `Fecha de Nac.` has `fecha` and `nac`."""
    return [word for word in re.findall(r"[^\W_]+", plain(text)) if word not in _FILLERS]


def key(text: str) -> str:
    return "".join(words(text))


def _by_key(spellings: dict[str, str]) -> dict[str, str]:
    return {key(word): meaning for meaning, line in spellings.items() for word in line.split(",")}


HEADER_SPELLINGS = {
    "policy_id": "póliza, nº póliza, n póliza, núm póliza, número póliza, nro póliza, id póliza,"
    "póliza id, código póliza, cod póliza, policy, policy number, policy no",
    "product": "producto, tipo producto, tipo seguro, product type",
    "sex": "sexo, género, sexo asegurado, sexo 1, sex 1, gender",
    "birth_date": "fecha nacimiento, fecha nac, f nacimiento, f nac, fec nac, fec nacimiento,"
    "nacimiento, fecha nacimiento asegurado, fecha nacimiento 1, birth date 1, date birth, dob",
    "issue_date": "fecha efecto, f efecto, fec efecto, efecto, fecha inicio, f inicio,"
    "effective date, inception date, start date",
    "benefit": "capital, capital asegurado, suma asegurada, prestación, renta anual, capital renta,"
    "sum insured, sum assured",
    "premium_type": "tipo prima, clase prima, modalidad prima",
    "technical_rate": "interés técnico, tipo interés técnico, tipo técnico, tipo interés, interés,"
    "int técnico, tasa técnica, tasa interés, technical interest, technical interest rate,"
    "interest rate",
    "deferral_years": "diferimiento, años diferimiento, periodo diferimiento, deferral",
    "term_years": "duración, años duración, duración seguro, plazo, temporalidad, term,policy term",
    "premium_years": "años pago, años pago primas, años prima, años primas, duración primas,"
    "duración pago, duración pago primas, plazo pago, premium term",
    "premium_frequency": "fraccionamiento, fraccionamiento prima, frecuencia prima,"
    "frecuencia primas, periodicidad prima, periodicidad primas, frecuencia pago prima,"
    "forma pago prima",
    "premium_growth": "crecimiento prima, crecimiento primas, revalorización prima,"
    "revalorización primas",
    "premium": "prima, prima anual, importe prima, annual premium",
    "payment_frequency": "frecuencia renta, periodicidad renta, fraccionamiento renta,"
    "frecuencia pago renta, forma pago renta, frecuencia cobro, annuity frequency",
    "payment_timing": "momento pago, momento pago renta, vencimiento renta, prepagable pospagable",
    "growth_type": "tipo crecimiento, tipo revalorización",
    "growth_rate": "crecimiento, revalorización, tasa crecimiento, tasa revalorización,"
    "crecimiento capital, crecimiento renta, revalorización capital, revalorización renta",
    "growth_steps": "frecuencia crecimiento, frecuencia revalorización",
    "claim_timing": "momento siniestro, pago siniestro, momento pago siniestro",
    "maturity_benefit": "capital vencimiento, capital al vencimiento, capital supervivencia",
    "refund": "reembolso, contraseguro, reembolso primas, devolución primas",
    "guarantee_years": "años garantía, años garantizados, periodo garantizado, periodo cierto",
    "sex_2": "sexo 2, sexo asegurado 2, sexo segundo asegurado, sexo segunda cabeza",
    "birth_date_2": "fecha nacimiento 2, fecha nac 2, f nac 2, f nacimiento 2,"
    "fecha nacimiento asegurado 2, fecha nacimiento segundo asegurado,"
    "fecha nacimiento segunda cabeza",
    "reversion": "reversión, porcentaje reversión",
    "mortality_factor": "factor mortalidad",
    "stabilised_after_years": "años estabilización, stabilized after years",
    "surrender_value": "valor rescate, rescate",
    "in_care": "dependiente, en dependencia",
    "risk_class": "clase riesgo",
}
OWN_HEADERS = {key(name): name for name in COLUMNS}
HEADERS = _by_key(HEADER_SPELLINGS)
# These name a required column only in a file that has no better name for it.
LAST_RESORT_HEADERS = _by_key(
    {
        "policy_id": "id, contrato, certificado",
        "product": "modalidad, seguro",
        "issue_date": "fecha emisión, fecha alta, fecha contratación",
        "benefit": "renta, capital fallecimiento",
    }
)

_FREQUENCY = "frecuencia, periodicidad, forma pago, frecuencia pago, periodicidad pago, frequency"
# Headers that may or may not mean the column, or mean it in another unit.
DOUBTFUL_HEADERS = {
    name: {key(word) for word in line.split(",")}
    for name, line in {
        "premium_frequency": _FREQUENCY,
        "payment_frequency": _FREQUENCY,
        "technical_rate": "rate, interest, tasa, tech rate, interés garantizado, guaranteed rate",
        "growth_rate": "growth, indexation, escalation, incremento, incremento anual",
        "term_years": "duration, term months, duración meses, plazo meses",
        "deferral_years": "deferment, deferral months, diferimiento meses",
        "guarantee_years": "guarantee, guarantee period, guarantee months",
        "premium": "prima neta, prima pura, prima total",
        "payment_timing": "timing",
        "mortality_factor": "sobremortalidad",
    }.items()
}

# Dates that bear on a column, which is not worked out from them.
UNUSED_DATES = _by_key(
    {
        "term_years": "fecha vencimiento, vencimiento, fecha fin, maturity date, end date,"
        "expiry date",
        "deferral_years": "fecha inicio renta, fecha jubilación, annuity start date",
    }
)

_SEXES = {
    "M": "male, man, hombre, varón, masculino, masc",
    "F": "female, woman, mujer, femenino, fem, hembra",
}
_CHOICES = {
    "product": {
        "annuity": "renta, rentas, renta vitalicia, renta inmediata, renta vitalicia inmediata,"
        "renta temporal, renta diferida, renta vitalicia diferida, life annuity",
        "term": "temporal, seguro temporal, vida temporal, vida riesgo, riesgo, term life",
        "whole_life": "vida entera, seguro vida entera",
        "funeral": "decesos, seguro decesos",
        "endowment": "mixto, seguro mixto, mixto simple, dotal mixto",
        "pure_endowment": "capital diferido, dotal puro",
        "double_endowment": "mixto doble, doble mixto",
        "care_annuity": "dependencia, renta dependencia",
    },
    "sex": _SEXES,
    "sex_2": _SEXES,
    "premium_type": {
        "single": "única, único, prima única",
        "level": "nivelada, periódica, constante, prima nivelada, prima periódica, periodic",
        "natural": "prima natural, renovable, anual renovable",
    },
    "payment_timing": {
        "arrears": "vencida, vencido, pospagable, postpagable",
        "advance": "anticipada, anticipado, prepagable, adelantada",
    },
    "growth_type": {
        "geometric": "geométrico, geométrica, acumulativo, acumulativa",
        "linear": "lineal, aritmético, aritmética, arithmetic",
    },
    "claim_timing": {
        "end_of_year": "fin año, final año, fin anualidad",
        "mid_year": "mitad año, mediados año, medio año",
        "immediate": "inmediato, inmediata",
    },
    "refund": {
        "none": "no, ninguno, ninguna, sin reembolso, sin contraseguro",
        "premiums": "primas",
        "premiums_and_balance": "primas y saldo",
    },
    "in_care": {"no": "n, false, falso, 0", "yes": "sí, s, y, true, verdadero, 1"},
    "life_status": {"joint": "conjunta", "last_survivor": "último superviviente"},
    "in_force": {"no": "n, false, falso, 0", "yes": "sí, s, y, true, verdadero, 1"},
    "exit_cause": {"death": "fallecimiento", "lapse": "rescate", "maturity": "vencimiento"},
}
# The letters of a sex column are left out: what they mean is decided for each file.
CHOICES = {
    name: _by_key(spellings)
    | {key(label): label for label in COLUMNS[name].choices if spellings is not _SEXES}
    for name, spellings in _CHOICES.items()
}
# A product under these names is not what it says unless the other column is filled in.
PRODUCT_NEEDS = _by_key(
    {"term_years": "renta temporal", "deferral_years": "renta diferida, renta vitalicia diferida"}
)

_TIMES_A_YEAR = _by_key(
    {
        "1": "anual, annual, annually, yearly",
        "2": "semestral, half-yearly, semiannual",
        "3": "cuatrimestral",
        "4": "trimestral, quarterly",
        "6": "bimestral",
        "12": "mensual, monthly",
    }
)
_CONTINUOUS = _by_key({"0": "continua, continuo, continuous"})
_FOR_LIFE = _by_key({"": "vitalicia, vitalicio, life"})
# Words that stand for a number, or for an empty cell, in a column of counts.
COUNT_WORDS = {
    "premium_frequency": _TIMES_A_YEAR | _by_key({"": "única, único, single"}),
    "payment_frequency": _TIMES_A_YEAR | _CONTINUOUS,
    "growth_steps": _TIMES_A_YEAR | _CONTINUOUS,
    "term_years": _FOR_LIFE,
    "premium_years": _FOR_LIFE,
}
