"""What two runs do not share, in words: date, portfolio, settings, tables and curves."""

from collections.abc import Collection, Iterator

from vitalicia.assumptions import Assumptions
from vitalicia.language import N_, _
from vitalicia.mortality.adjusted import name_in_words
from vitalicia.report.formats import last_name, long_date, rate
from vitalicia.report.settings import (
    NONE,
    Setting,
    class_settings,
    general_settings,
    inherited_keys,
)
from vitalicia.runs.folder import Run
from vitalicia.runs.source_differences import how_they_differ
from vitalicia.runs.totals.limits import EARLIER_LIMITS, limits
from vitalicia.schemas.comparison import Difference
from vitalicia.schemas.manifest import Manifest

NOT_DEFINED = N_("not defined")


def limits_of(a: Run, b: Run) -> list[str]:
    """The limits of the method that apply to either run, each once, in the current language.

    They are found anew, since a stored text is in its run's language and its release's words.
    """
    texts: list[str] = []
    for run in b, a:
        basis = run.assumptions.basis
        classes = basis.all_classes()
        texts += limits(basis, [classes[name] for name in run.classes_in_use])
        texts += filter(None, [EARLIER_LIMITS.get(run.manifest.program_version)])
    return list(dict.fromkeys(texts))


def run_differences(a: Run, b: Run) -> list[Difference]:
    in_use, year = a.classes_in_use | b.classes_in_use, b.summary.valuation_date.year
    in_basis = list(basis_differences(a.assumptions, b.assumptions, in_use, year))
    if not (a.has_accounts or b.has_accounts):
        in_basis = [change for change in in_basis if not _is_default_share(change)]
    return [*_job_differences(a.manifest, b.manifest), *in_basis]


def _is_default_share(change: Difference) -> bool:
    """Whether a difference is only that version 1.0.0 wrote out a surrender share of 0."""
    return change.key.endswith(".surrender_share") and {change.a, change.b} == {_(NONE), rate(0)}


def _job_differences(a: Manifest, b: Manifest) -> Iterator[Difference]:
    one, other = _job_settings(a), _job_settings(b)
    if [file.sha256 for file in a.portfolio] != [file.sha256 for file in b.portfolio]:
        names = (
            _("{portfolio}, {rows:,} rows", portfolio=last_name(run.job.portfolio), rows=run.rows)
            for run in (a, b)
        )
        yield Difference(
            key="portfolio",
            subject=_("Portfolio"),
            a=next(names),
            b=next(names),
            detail=_("The files' contents differ."),
        )
    yield from _settings_differences(one, other, b.job.valuation_date.year)


def _job_settings(manifest: Manifest) -> dict[str, Setting]:
    job, mapping = manifest.job, manifest.mapping
    options = job.reading.model_dump(exclude_defaults=True, exclude={"mapping"})
    words = [f"{key} = {value}" for key, value in options.items()]
    words += [_("mapping with SHA-256 {sha256}…", sha256=mapping.sha256[:12])] if mapping else []
    return {
        "valuation_date": Setting(_("Valuation date"), long_date(job.valuation_date)),
        "reading": Setting(_("Options for reading the portfolio"), ", ".join(words) or _(NONE)),
        "program_version": Setting(_("Program version"), manifest.program_version),
    }


def basis_differences(
    a: Assumptions, b: Assumptions, in_use: Collection[str], year: int
) -> Iterator[Difference]:
    """How two bases differ. Tables are compared by content, and described as in `year`."""
    yield from _settings_differences(general_settings(a), general_settings(b), year)
    for name in sorted(a.classes | b.classes, key=lambda name: name not in in_use):
        key, subject = f"classes.{name}", _("Class {name}", name=name)
        if name not in in_use:
            subject += " " + _("(no policies)")
        if name in a.classes and name in b.classes:
            settings = class_settings(a.classes[name]), class_settings(b.classes[name])
            # A change that the class only inherits has been told once, for the whole basis.
            own = (settings[0].keys() - inherited_keys(a, name)) | (
                settings[1].keys() - inherited_keys(b, name)
            )
            for change in _settings_differences(*settings, year):
                if change.key not in own:
                    continue
                within = {"key": f"{key}.{change.key}", "subject": f"{subject}: {change.subject}"}
                yield change.model_copy(update=within)
        else:
            yield Difference(key=key, subject=subject, a=_tables(a, name), b=_tables(b, name))


def _tables(assumptions: Assumptions, name: str) -> str:
    if (given := assumptions.classes.get(name)) is None:
        return _(NOT_DEFINED)
    first, second = map(name_in_words, (given.first_order, given.second_order))
    return _("{first} and {second}", first=first, second=second)


def _settings_differences(
    a: dict[str, Setting], b: dict[str, Setting], year: int
) -> Iterator[Difference]:
    for key, either in (a | b).items():
        one, other = (side.get(key, Setting(either.label, _(NOT_DEFINED))) for side in (a, b))
        detail = ""
        if one.source and other.source:
            if not (
                detail := how_they_differ(one.source, other.source, year, key.startswith("covers."))
            ):
                continue
        elif one.text == other.text:
            continue
        yield Difference(key=key, subject=one.label, a=one.text, b=other.text, detail=detail)
