"""Codes such as whole_life, as words for a reader. Files and JSON keep the codes."""

from vitalicia.language.current import current_language
from vitalicia.language.marking import N_, _

_WORDS = frozenset((
    # Products
    N_("product"),
    N_("annuity"), N_("term"), N_("whole life"), N_("funeral"), N_("endowment"),
    N_("pure endowment"), N_("double endowment"), N_("care annuity"), N_("savings"),
    N_("unit linked"),
    # Statuses
    N_("in force"), N_("not started"), N_("expired"), N_("exited"),
    # Floors
    N_("zero"), N_("surrender value"), N_("tariff"), N_("unearned premium"), N_("account value"),
    N_("before floors"),
    # Risks
    N_("mortality"), N_("longevity"), N_("catastrophe"), N_("expense"), N_("lapse"), N_("lapse up"),
    N_("lapse down"), N_("lapse mass"), N_("up"), N_("down"), N_("mass"), N_("disability"),
    N_("revision"), N_("market"), N_("operational"), N_("counterparty"), N_("health"),
    # Figures
    N_("contractual reserve"), N_("best estimate reserve"), N_("first order"), N_("second order"),
    N_("premiums"), N_("benefits"), N_("expenses"), N_("surrenders"), N_("floor"),
    N_("present value"), N_("reserve"), N_("survival"), N_("survival 2"), N_("persistency"),
    N_("discount"), N_("year"), N_("date"), N_("age"), N_("sex"),
    # A portfolio's columns
    N_("policy id"), N_("birth date"), N_("issue date"), N_("benefit"), N_("premium type"),
    N_("technical rate"), N_("deferral years"), N_("term years"), N_("premium years"),
    N_("premium frequency"), N_("premium growth"), N_("premium"), N_("payment frequency"),
    N_("payment timing"), N_("growth type"), N_("growth rate"), N_("growth steps"),
    N_("claim timing"), N_("maturity benefit"), N_("refund"), N_("guarantee years"), N_("sex 2"),
    N_("birth date 2"), N_("reversion"), N_("mortality factor"), N_("stabilised after years"),
    N_("in care"), N_("risk class"), N_("deferral months"), N_("term months"), N_("premium months"),
    N_("start date"), N_("end date"), N_("premium end date"), N_("issue age"), N_("issue age 2"),
    N_("policy count"), N_("current benefit"), N_("current premium"), N_("death benefit"),
    N_("life status"), N_("loan rate"), N_("growth month"), N_("benefit profile"),
    N_("death benefit profile"), N_("premium profile"), N_("accounting rate"), N_("account fee"),
    N_("exit date"), N_("exit cause"), N_("cover"), N_("item"), N_("extra mortality"),
    N_("instalment"), N_("paid up"), N_("bonus balance"), N_("treaty"), N_("ceded share"),
    # The choices in those columns
    N_("single"), N_("level"), N_("natural"), N_("arrears"), N_("advance"), N_("geometric"),
    N_("linear"), N_("end of year"), N_("mid year"), N_("immediate"), N_("none"),
    N_("premiums and balance"), N_("premiums and bonus at start"),
    N_("premiums and bonus at paid up"), N_("cash"), N_("no"), N_("yes"), N_("joint"),
    N_("last survivor"), N_("death"), N_("maturity"), N_("other"),
    # What else `explain` lists
    N_("age basis"), N_("contractual interest"), N_("best estimate interest"), N_("administration"),
    N_("acquisition"), N_("commission"), N_("lapses"), N_("status"), N_("guaranteed renewal"),
    N_("profit sharing"), N_("investment expense"), N_("unexpired expenses"), N_("collective"),
    N_("exits"), N_("age at issue"), N_("age at issue 2"), N_("years since issue"),
    N_("months to start"), N_("months to end"), N_("months of premiums"), N_("per policy"),
    N_("initial"), N_("initial amount"), N_("claims"), N_("accounting expense"),
    N_("first year commission"), N_("claims expense"), N_("inventory premium"),
    N_("lapse in payment"), N_("care"), N_("benefit profile multiples"),
    N_("death benefit profile multiples"), N_("premium profile multiples"),
    N_("extra payment months"), N_("premiums due today"), N_("future premiums"), N_("tariff floor"),
    N_("two lives"), N_("amounts"),
    # The statistics of the table tools
    N_("lives"), N_("expected"), N_("standard deviation"), N_("limit"), N_("simulated factor"),
    N_("simulated confidence"), N_("actual deaths"), N_("expected deaths"), N_("absolute error"),
    N_("actual to expected"), N_("share in interval"), N_("cells"), N_("smoothing"), N_("deviance"),
    N_("degrees of freedom"), N_("parameters"), N_("log likelihood"), N_("drift"),
    N_("step deviation"), N_("largest error"), N_("last q"), N_("deviance without trend"),
    # Files and their units
    N_("per cent"), N_("per mille"), N_("percent"), N_("fraction"), N_("probability"),
    N_("survivors"), N_("years"), N_("rates"), N_("factors"), N_("per-mille"),
    N_("male"), N_("female"), N_("total"), N_("point"), N_("comma"), N_("row"), N_("line"),
    # States of a run
    N_("queued"), N_("running"), N_("unfinished"), N_("finished"), N_("failed"), N_("cancelled"),
    N_("missed"), N_("missing input"), N_("comparison"), N_("movement"), N_("study"),
    # What a run's status tells
    N_("id"), N_("state"), N_("valuation date"), N_("out"), N_("reason"), N_("exit code"),
    N_("rows"), N_("rows done"), N_("policies"), N_("rejected"), N_("submitted at"),
    N_("started at"), N_("ended at"), N_("retries"), N_("input changed"), N_("kind"),
    N_("breach"), N_("accepted"), N_("run"),
))  # fmt: skip


def in_words(code: str) -> str:
    words = code.replace("_", " ")
    return _(words) if words in _WORDS else words


def code_label(code: str) -> str:
    """A code as the terminal shows it: itself in English, and in words in other languages."""
    is_kept = current_language() == "en" or code.replace("_", " ") not in _WORDS
    return code if is_kept else in_words(code)
