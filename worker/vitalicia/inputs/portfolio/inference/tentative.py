"""Headers that give a column only if their cells agree. None of them may stop a portfolio."""

from collections.abc import Callable

from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.headers import Candidate, Headers
from vitalicia.inputs.portfolio.inference.inferred_format import InferredFormat
from vitalicia.inputs.portfolio.inference.survey import Sign, Survey
from vitalicia.language import N_, Translated, _
from vitalicia.schemas.columns import COLUMNS

_WANTED = Translated(
    {"date": N_("dates"), "amount": N_("amounts"), "rate": N_("rates"), "number": N_("numbers")}
)
_MAP_CODES = N_('say what each means in a --mapping file, as in [codes.{}] X = "{}"')
_STYLES = {"decimal": ("point", "comma"), "date_order": ("dmy", "mdy", "ymd")}


def admit(
    found: Headers,
    survey: Survey,
    trials: dict[Candidate, Survey],
    infer: Callable[[Survey], InferredFormat],
) -> InferredFormat:
    """The style of the file, leaving in `found.tentative` only the headers that are to be read."""
    for candidate in list(found.tentative):
        if why := _holds_something_else(candidate, trials[candidate]):
            found.leave_unread(candidate, why)
    for candidate in list(found.tentative):
        if any(c.name == candidate.name and c.rank < candidate.rank for c in found.tentative):
            found.leave_unread(candidate, _("{name} is given elsewhere", name=candidate.name))

    def with_(candidates: list[Candidate]) -> InferredFormat:
        return infer(survey.joined(trials[candidate] for candidate in candidates))

    try:
        alone = infer(survey)
    except InputError:  # the other columns may settle the question, or else it stands
        return with_(found.tentative)

    def objection(candidates: list[Candidate]) -> str | None:
        try:
            joint = with_(candidates)
        except InputError as question:
            return str(question).removeprefix(f"{alone.source}: ")
        for key, styles in _STYLES.items():
            if joint.style[key] != alone.style[key] and any(map(survey.sign, styles)):
                example = joint.sign(joint.style[key]).example
                return _("it is not written as the other columns are ({example})", example=example)
        for trial in (trials[candidate] for candidate in candidates):
            odd = _written_otherwise(trial, joint)
            if 0 < 2 * odd.count >= trial.sign("filled").count:
                return _(
                    "it is not written as the other columns are ({example})", example=odd.example
                )
        return None

    if found.tentative and objection(found.tentative):
        admitted: list[Candidate] = []
        for candidate in list(found.tentative):
            if why := objection([*admitted, candidate]):
                found.leave_unread(candidate, why)
            else:
                admitted.append(candidate)
    for candidate in found.tentative:
        found.warnings += _warnings(candidate, trials[candidate])
    return with_(found.tentative) if found.tentative else alone


def _holds_something_else(candidate: Candidate, trial: Survey) -> str | None:
    filled, unfit, column = trial.sign("filled"), trial.sign("unfit"), COLUMNS[candidate.name]
    # A few known words are enough for a policy's state, since to miss it is to value the dead.
    if not unfit or unfit.count < filled.count * (0.9 if column.name == "in_force" else 0.5):
        return None
    if column.kind == "choice":
        remedy = _(_MAP_CODES).format(column.name, column.choices[0])
        return _(
            "its codes are unknown ({example}); to have it read, {remedy}",
            example=unfit.example,
            remedy=remedy,
        )
    wanted = _WANTED.get(column.kind, _("the whole numbers of that column"))
    return _("it does not hold {wanted} ({example})", wanted=wanted, example=unfit.example)


def _written_otherwise(trial: Survey, joint: InferredFormat) -> Sign:
    """The cells that the file's style cannot read."""
    style = joint.style
    others = [one for key, styles in _STYLES.items() for one in styles if one != style[key]]
    others += ["short_year"] * (style["century_start"] is None)
    others += ["day_number"] * (style["day_zero"] is None)
    return sum(map(trial.sign, others), Sign())


def _warnings(candidate: Candidate, trial: Survey) -> list[str]:
    warnings, column = [], COLUMNS[candidate.name]
    if column.kind == "choice" and (unfit := trial.sign("unfit")):
        warnings.append(
            _(
                "Rows rejected for an unknown code of {name}: {count:,} ({example}); {name_2}.",
                name=column.name,
                count=unfit.count,
                example=unfit.example,
                name_2=_(_MAP_CODES).format(column.name, column.choices[0]),
            )
        )
    if paid_up := trial.sign("paid_up"):
        warnings.append(
            _(
                "Paid-up policies: {count:,} ({example}). They are in force, with the "
                "benefit and premiums that their rows state.",
                count=paid_up.count,
                example=paid_up.example,
            )
        )
    return warnings
