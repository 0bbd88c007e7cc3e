"""The Spanish and English headers that are understood without a mapping file."""

from vitalicia.inputs.parsing.vocabulary import CHOICES, by_key, key, words
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.policies import ORIGINAL_COLUMNS

# These are read whatever their cells hold, and are not carried. Add a new spelling to
# TENTATIVE_BY_RELEASE instead, or users who have such a column would lose it from their results.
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
OWN_HEADERS = {key(name): name for name in ORIGINAL_COLUMNS}
HEADERS = by_key(HEADER_SPELLINGS)
# These name a required column only in a file that has no better name for it.
LAST_RESORT_SPELLINGS = {
    "policy_id": "id, contrato, certificado",
    "product": "modalidad, seguro",
    "issue_date": "fecha emisión, fecha alta, fecha contratación",
    "benefit": "renta, capital fallecimiento",
}
LAST_RESORT_HEADERS = by_key(LAST_RESORT_SPELLINGS)

_FREQUENCY = "frecuencia, periodicidad, forma pago, frecuencia pago, periodicidad pago, frequency"
# Headers that may or may not mean the column, or mean it in another unit.
AMBIGUOUS_SPELLINGS = {
    "premium_frequency": _FREQUENCY,
    "payment_frequency": _FREQUENCY,
    "technical_rate": "rate, interest, tasa, tech rate, interés garantizado, guaranteed rate",
    "growth_rate": "growth, indexation, escalation, incremento, incremento anual",
    "term_years": "duration",
    "deferral_years": "deferment",
    "guarantee_years": "guarantee, guarantee period, guarantee months",
    "premium": "prima neta, prima pura, prima total",
    "payment_timing": "timing",
}
AMBIGUOUS_HEADERS = {
    name: {key(word) for word in line.split(",")} for name, line in AMBIGUOUS_SPELLINGS.items()
}

# Dates that bear on a column, which is not worked out from them.
UNUSED_DATES = by_key(
    {
        "deferral_years": "fecha jubilación",
        "exit_date": "fecha fallecimiento, fecha defunción, fecha rescate",
    }
)

_STATES = (
    "situación, estado, situación póliza, estado póliza, situación contrato, estado contrato,"
    "situación actual, estado actual, sit póliza, cod situación, código situación, cod estado,"
    "código estado, status, policy status, contract status, policy state"
)
# These are read only if their cells agree, and are carried into the results either way.
_TENTATIVE_FROM_1_1 = {
    "deferral_months": "diferimiento meses, meses diferimiento, periodo diferimiento meses,"
    "deferment months, months deferred, deferred months",
    "term_months": "duración meses, meses duración, plazo meses, meses plazo, duración seguro"
    " meses, duración póliza meses, temporalidad meses, policy term months",
    "premium_months": "meses pago, meses pago primas, meses pago prima, meses prima, meses primas,"
    "duración primas meses, duración pago meses, duración pago primas meses, plazo pago meses,"
    "premium term months",
    "start_date": "fecha inicio renta, inicio renta, fecha inicio cobro, fecha inicio prestación,"
    "fecha inicio cobertura, inicio cobertura, fecha inicio pago renta, fecha comienzo renta,"
    "fecha efecto renta, fecha fin diferimiento, annuity start date, annuity start,"
    "cover start date, benefit start date, vesting date",
    "end_date": "fecha vencimiento, vencimiento, fecha vencimiento póliza, fecha fin, fecha final,"
    "fecha fin cobertura, fin cobertura, fecha fin renta, fecha fin póliza, fecha fin contrato,"
    "fecha fin seguro, fecha fin vigencia, fecha término, fecha finalización, fecha expiración,"
    "maturity date, expiry date, expiration date, cover end date, policy end date",
    "premium_end_date": "fecha fin pago, fecha fin pagos, fecha fin pago primas, fin pago,"
    "fecha fin pago prima, fin pago primas, fecha fin primas, fecha fin prima, fecha final pago,"
    "fecha fin aportaciones, premium cease date, premium expiry date, premiums end date",
    "issue_age": "edad entrada, edad contratación, edad efecto, edad al efecto, edad emisión,"
    "edad inicial, edad inicio, edad al inicio, edad ingreso, edad a la entrada, edad entrada 1,"
    "edad a la contratación, edad actuarial entrada, edad entrada asegurado, age at entry,"
    "entry age, age at issue, age at inception",
    "issue_age_2": "edad entrada 2, edad contratación 2, edad efecto 2, edad emisión 2,"
    "edad inicial 2, edad entrada asegurado 2, edad entrada segundo asegurado,"
    "edad entrada segunda cabeza, age at entry 2, entry age 2, age at issue 2",
    "policy_count": "nº pólizas, n pólizas, núm pólizas, número pólizas, nro pólizas, pólizas,"
    "nº contratos, número contratos, number of policies, no of policies, policies, policies count",
    "current_benefit": "renta actual, capital actual, renta anual actual, prestación actual,"
    "capital asegurado actual, suma asegurada actual, capital renta actual, capital vigente,"
    "renta vigente, capital en vigor, renta en vigor, capital actualizado, renta actualizada,"
    "current sum assured, current sum insured, current annuity",
    "current_premium": "prima actual, prima anual actual, prima vigente, prima en vigor,"
    "prima actualizada, current annual premium",
    "death_benefit": "capital fallecimiento, capital por fallecimiento, capital caso fallecimiento,"
    "capital al fallecimiento, capital muerte, capital caso muerte, prestación fallecimiento,"
    "prestación por fallecimiento, death capital, capital on death",
    "life_status": "tipo cabezas, modalidad cabezas, estado vidas, estatus vidas, dos cabezas,"
    "tipo dos cabezas, tipo vidas, vida conjunta, joint life status, joint life type",
    "loan_rate": "interés préstamo, tipo interés préstamo, tipo préstamo, tasa préstamo,"
    "tin préstamo, interés hipoteca, loan interest, loan interest rate, mortgage rate",
    "growth_month": "mes revalorización, mes crecimiento, mes actualización, mes incremento,"
    "mes revalorización renta, indexation month, escalation month",
    "payment_frequency": "nº pagas, n pagas, núm pagas, número pagas, nro pagas, pagas,"
    "pagas año, pagas al año, pagas anuales, nº pagas anuales, número pagas anuales,"
    "nº pagas al año, payments per year, payments a year",
    "benefit_profile": "perfil capital, perfil renta, perfil prestación, perfil prestaciones",
    "death_benefit_profile": "perfil capital fallecimiento, perfil fallecimiento",
    "premium_profile": "perfil prima, perfil primas",
    "accounting_rate": "interés contable, tipo interés contable, tipo contable, tasa contable,"
    "interés provisión, tipo interés provisión, tipo provisión, reserving rate",
    "account_value": "saldo, fondo acumulado, saldo acumulado, saldo cuenta, saldo actual,"
    "saldo fondo, saldo póliza, valor fondo, valor cuenta, valor acumulado, fondo,"
    "account balance, fund value, balance",
    "account_fee": "comisión gestión, comisión anual gestión, comisión sobre saldo, comisión saldo,"
    "comisión cuenta, gastos sobre saldo, gastos gestión saldo, management fee, fund charge,"
    "annual management charge",
    "in_force": "en vigor, vigente, póliza en vigor, póliza vigente, activa, activo, inforce,"
    "is in force, active," + _STATES,
    "exit_date": "fecha baja, fecha anulación, fecha salida, fecha cancelación, fecha extinción,"
    "fecha efecto baja, fecha efecto anulación, fecha baja póliza, termination date,"
    "cancellation date, date of exit",
    "exit_cause": "causa baja, motivo baja, tipo baja, causa anulación, motivo anulación,"
    "causa salida, motivo salida, causa cancelación, motivo cancelación, causa extinción,"
    "exit reason, termination reason, cause of exit",
}
_TENTATIVE_FROM_1_2 = {
    "cover": "garantía, cobertura, tipo garantía, tipo cobertura, nombre garantía, rider",
    "bonus_balance": "pb acumulada, pb asignada, saldo pb, participación beneficios acumulada,"
    "participación beneficios asignada, accumulated bonus, accrued bonus",
    "treaty": "tratado, tratado reaseguro, contrato reaseguro, reinsurance treaty",
    "ceded_share": "cedido, porcentaje cedido, pct cedido, cesión, porcentaje cesión, pct cesión,"
    "cuota cedida, share ceded",
    "extra_mortality": "sobremortalidad, porcentaje sobremortalidad, pct sobremortalidad,"
    "extramortalidad, recargo mortalidad",
    "instalment": "prima recibo, importe recibo, prima por recibo, prima fraccionada, installment,"
    "modal premium",
    "paid_up": "reducida, saldada, póliza reducida, póliza saldada",
}
TENTATIVE_BY_RELEASE = {"1.1.0": _TENTATIVE_FROM_1_1, "1.2.0": _TENTATIVE_FROM_1_2}
TENTATIVE_SPELLINGS = _TENTATIVE_FROM_1_1 | _TENTATIVE_FROM_1_2
TENTATIVE_OWN_HEADERS = {key(name): name for name in COLUMNS if name not in ORIGINAL_COLUMNS}
TENTATIVE_HEADERS = by_key(TENTATIVE_SPELLINGS)
_STATE_HEADERS = frozenset(by_key({"in_force": _STATES}))
# Written out before a header is looked up among the tentative ones.
ABBREVIATIONS = by_key(
    {
        "fecha": "f, fec, fch, fech",
        "vencimiento": "vto, vcto, venc, vencim",
        "capital": "cap",
        "fallecimiento": "fall, fallec, fallecim, fto",
        "inicio": "ini",
        "actual": "act",
        "acumulado": "acum",
        "duracion": "dur",
        "revalorizacion": "reval, revaloriz",
        "anulacion": "anul",
        "interes": "int",
    }
)
_LABEL_WORDS = frozenset(
    """cod codigo code id num numero nro no n number ref referencia clave key orden seq index row
    line linea fila f fec fecha date ano anio year mes month dia day edad age cp postal zip tel
    telefono phone dni nif oficina office sucursal branch agente agent mediador canal channel ramo
    provincia region zona grupo group colectivo cohort tipo type version poliza policy
    certificado""".split()  # noqa: SIM905
)
_FIGURE_STEMS = tuple(
    """cap prima imp suma renta saldo valor pct porc tasa int reval crec ipc amount sum premium
    rate value""".split()  # noqa: SIM905
)
_FIRST_YEAR_WORDS = frozenset(
    ("inicial", "ini", "initial", "primer", "first", "origen", "original")
)


def names_a_label(header: str) -> bool:
    """Whether whole numbers under a header such as COD_OFICINA are no amounts or rates."""
    is_figure = any(word.startswith(_FIGURE_STEMS) for word in words(header))
    return not is_figure and not _LABEL_WORDS.isdisjoint(words(header))


def says_first_year(header: str) -> bool:
    """Whether the header of a benefit says that it is the first year's."""
    return header == "benefit" or not _FIRST_YEAR_WORDS.isdisjoint(words(header))


def speaks_of_extra_mortality(header: str) -> bool:
    return any(word in key(header) for word in ("sobre", "extra", "recargo", "loading", "agrava"))


def meanings_under(header: str, name: str) -> dict[str, str]:
    """What the words of a choice stand for. Under `Situación`, 0, 1, S and N are not yes and no."""
    if name == "in_force" and key(header) in _STATE_HEADERS:
        return {word: meaning for word, meaning in CHOICES[name].items() if len(word) > 1}
    return CHOICES[name]
