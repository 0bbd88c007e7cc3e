"""The Spanish and English values that are understood without a mapping file."""

import re
from functools import lru_cache

from vitalicia.inputs.parsing.cells import plain
from vitalicia.schemas.columns import COLUMNS

_FILLERS = frozenset(("de", "del", "la", "el", "en", "of", "the", "in"))


def words(text: str) -> list[str]:
    """The words that count in a header or value: `Fecha de Nac.` has `fecha` and `nac`."""
    return [word for word in re.findall(r"[^\W_]+", plain(text)) if word not in _FILLERS]


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    return "".join(words(text))


def by_key(spellings: dict[str, str]) -> dict[str, str]:
    return {key(word): meaning for meaning, line in spellings.items() for word in line.split(",")}


_SEXES = {
    "M": "male, man, hombre, varón, masculino, masc",
    "F": "female, woman, mujer, femenino, fem, hembra",
}
_LOAN_COVER = (
    "amortización préstamo, amortización préstamos, seguro amortización, protección préstamo,"
    "protección préstamos, temporal decreciente, loan protection, decreasing term"
)
# In force, although no more premiums are paid.
_PAID_UP = "reducida, reducido, saldada, saldado, liberada, liberado, paid up"
_IN_FORCE = (
    "en vigor, vigente, in force, inforce, en curso de pago, en pago, en cobro, rehabilitada,"
    "rehabilitado, in payment, not started," + _PAID_UP
)
_EXITED = (
    "anulada, anulado, anulación, rescatada, rescatado, rescate, rescate total, vencida, vencido,"
    "vencimiento, fallecido, fallecida, fallecimiento, siniestrada, siniestrado, cancelada,"
    "cancelado, extinguida, extinguido, caducada, caducado, rescindida, rescindido, expirada,"
    "finalizada, finalizado, terminada, sin efecto, no vigente, no en vigor, dada de baja,"
    "anulada por impago, baja por fallecimiento, baja por rescate, baja por impago, lapsed,"
    "surrendered, matured, expired, exited, dead, died, deceased, death, cancelled, canceled,"
    "terminated, not in force"
)
CHOICE_SPELLINGS = {
    "product": {
        "annuity": "renta, rentas, renta vitalicia, renta inmediata, renta vitalicia inmediata,"
        "renta temporal, renta diferida, renta vitalicia diferida, life annuity",
        "term": "temporal, seguro temporal, vida temporal, vida riesgo, riesgo, term life,"
        + _LOAN_COVER,
        "whole_life": "vida entera, seguro vida entera",
        "funeral": "decesos, seguro decesos",
        "endowment": "mixto, seguro mixto, mixto simple, dotal mixto",
        "pure_endowment": "capital diferido, dotal puro",
        "double_endowment": "mixto doble, doble mixto",
        "care_annuity": "dependencia, renta dependencia",
        "savings": "ahorro, seguro ahorro, vida ahorro, cuenta ahorro, plan ahorro, saving,"
        "ahorro garantizado, savings account, universal life, vida universal",
        "unit_linked": "unit link, seguro unit linked, ul, vinculado a fondos",
    },
    "sex": _SEXES,
    "sex_2": _SEXES,
    "premium_type": {
        "single": "única, único, prima única, aportación única",
        "level": "nivelada, periódica, constante, prima nivelada, prima periódica, periodic,"
        "aportación periódica, aportaciones periódicas",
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
        "cash": "cash refund, prima no consumida",
    },
    "in_care": {"no": "n, false, falso, 0", "yes": "sí, s, y, true, verdadero, 1"},
    "paid_up": {"no": "n, false, falso, 0", "yes": "sí, s, y, true, verdadero, 1," + _PAID_UP},
    "life_status": {
        "joint": "conjunta, conjunto, vida conjunta, vidas conjuntas, primer fallecimiento,"
        "al primer fallecimiento, 1er fallecimiento, primera muerte, joint life, first death,"
        "first to die",
        "last_survivor": "último superviviente, último sobreviviente, último fallecimiento,"
        "al último fallecimiento, segundo fallecimiento, al segundo fallecimiento,"
        "2º fallecimiento, segunda muerte, second death, last death, second to die",
    },
    "in_force": {
        "no": "n, 0, false, falso, baja, inactiva, inactivo, inactive," + _EXITED,
        "yes": "s, y, 1, sí, true, verdadero, alta, activa, activo, active, viva, vivo, live,"
        "en curso," + _IN_FORCE,
    },
    "exit_cause": {
        "death": "fallecimiento, fallecido, fallecida, muerte, defunción, siniestro fallecimiento,"
        "dead, died, deceased",
        "lapse": "rescate, rescate total, rescatada, rescatado, anulación, anulada, anulado, caída,"
        "impago, impago primas, impago prima, falta pago, anulación por impago, cancelación,"
        "cancelada, baja voluntaria, no renovación, traspaso, movilización, lapsed, surrender,"
        "surrendered, cancellation, cancelled",
        "maturity": "vencimiento, vencida, vencido, fin contrato, fin cobertura, expiración,"
        "matured, expiry, expired",
        "other": "otra, otro, otras, otros, otra causa, otras causas, otros motivos, invalidez,"
        "incapacidad, disability",
    },
}
# The letters of a sex column are left out: what they mean is decided for each file.
CHOICES = {
    name: by_key(spellings)
    | {key(label): label for label in COLUMNS[name].choices if spellings is not _SEXES}
    for name, spellings in CHOICE_SPELLINGS.items()
}
# Words that tell a policy's state under any header. Alta and baja may as well be high and low.
STATE_WORDS = by_key({"yes": _IN_FORCE, "no": _EXITED})
PAID_UP = frozenset(by_key({"yes": _PAID_UP}))
# A product under these names is not what it says unless the other column is filled in.
PRODUCT_NEEDS = by_key(
    {
        "term_years": "renta temporal",
        "deferral_years": "renta diferida, renta vitalicia diferida",
        "loan_rate": _LOAN_COVER,
    }
)

_MONTH_SPELLINGS = (
    "enero ene january jan",
    "febrero feb february",
    "marzo mar march",
    "abril abr april apr",
    "mayo may",
    "junio jun june",
    "julio jul july",
    "agosto ago august aug",
    "septiembre setiembre sep sept set september",
    "octubre oct october",
    "noviembre nov november",
    "diciembre dic december dec",
)
MONTHS = {name: n for n, names in enumerate(_MONTH_SPELLINGS, 1) for name in names.split()}

_TIMES_A_YEAR = by_key(
    {
        "1": "anual, annual, annually, yearly",
        "2": "semestral, half-yearly, semiannual",
        "3": "cuatrimestral",
        "4": "trimestral, quarterly",
        "6": "bimestral",
        "12": "mensual, monthly",
    }
)
_CONTINUOUS = by_key({"0": "continua, continuo, continuous"})
_FOR_LIFE = by_key({"": "vitalicia, vitalicio, life"})
# Words that stand for a number, or for an empty cell, in a column of counts.
COUNT_WORDS = {
    "premium_frequency": _TIMES_A_YEAR | _CONTINUOUS | by_key({"": "única, único, single"}),
    "payment_frequency": _TIMES_A_YEAR | _CONTINUOUS,
    "growth_steps": _TIMES_A_YEAR | _CONTINUOUS,
    "term_years": _FOR_LIFE,
    "premium_years": _FOR_LIFE,
    "term_months": _FOR_LIFE,
    "premium_months": _FOR_LIFE,
    "growth_month": {name: str(month) for name, month in MONTHS.items()}
    | by_key({"": "aniversario, anniversary"}),
}
