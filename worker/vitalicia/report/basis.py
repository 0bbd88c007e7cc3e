"""The page's record of a run: its basis, and the hashes of the files that it read and wrote."""

from collections.abc import Sequence

import numpy as np

from vitalicia.assumptions import Assumptions, Curve
from vitalicia.language import _, in_words, localised, number_list
from vitalicia.report.formats import NO_FIGURE, count, share
from vitalicia.report.markup import NOTHING, Html, bullets, grid, join, note, section, tag
from vitalicia.report.settings import (
    CURVE_TERMS,
    NONE,
    Setting,
    class_settings,
    general_settings,
    inherited_keys,
)
from vitalicia.report.table import Line
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.manifest import Fingerprint, Manifest

MOST_FILES = 30
# Most bases have no use for these, so the report lists them only where they are set.
_SHOWN_IF_SET = (
    "extra_payment_months",
    "accounting_expense",
    "accounting_rate_cap_from",
    "loadings.per_policy",
    "loadings.initial",
    "loadings.initial_amount",
    "loadings.claims",
    "best_estimate.first_year_commission",
    "best_estimate.claims_expense",
    "best_estimate.investment_expense",
)


def basis_section(assumptions: Assumptions, classes_in_use: Sequence[str]) -> Html:
    omitted: tuple[str, ...] = () if assumptions.basis.solvency else ("risk_margin.",)
    omitted += () if assumptions.accounting_curve else ("accounting_curve_from",)
    omitted += ("best_estimate.rate" if assumptions.best_estimate_curve else "best_estimate.curve",)
    defaults = general_settings(Assumptions(Basis(), {}))
    rows = [
        (setting.label, setting.text + _sample_rates(setting))
        for key, setting in general_settings(assumptions).items()
        if not key.startswith(omitted) and not (key in _SHOWN_IF_SET and setting == defaults[key])
    ]
    classes = [Line("", _class_row(name, assumptions)) for name in classes_in_use]
    header = _("Class"), _("Tables"), _("Other assumptions")
    return section(
        _("Basis and tables"),
        _pairs(rows),
        grid(header, classes, 3, "classes") if classes else NOTHING,
    )


def _sample_rates(setting: Setting) -> str:
    if not isinstance(setting.source, Curve):
        return ""
    rates = setting.source.spot_rates_at(np.array(CURVE_TERMS, float))
    examples = (
        _("year {t}: {rates}", t=term, rates=share(rate, 1, 3))
        for term, rate in zip(CURVE_TERMS, rates, strict=True)
    )
    return f" ({number_list(examples)})"


def _class_row(name: str, assumptions: Assumptions) -> list[str]:
    given, omitted = assumptions.classes[name], inherited_keys(assumptions, name)
    settings = class_settings(given)
    roles = {key: settings.pop(key).text for key in ("first_order", "second_order", "tariff")}
    if given.tariff == given.first_order:
        roles["tariff"] = _("the first-order table")
    if given.tariff_floor:
        omitted.add("tariff_floor")
    omitted |= {key for key in ("guaranteed_renewal", "collective") if not getattr(given, key)}
    if given.future_premiums is None:
        omitted.add("future_premiums")
    tables = (_labelled(in_words(role), text) for role, text in roles.items())
    others = (
        _labelled(setting.label, setting.text + _sample_rates(setting))
        for key, setting in settings.items()
        if key not in omitted
        and setting.text != _(NONE)
        and (given.tariff_care or not key.startswith("tariff_care."))
    )
    return [name, join(*tables), join(*others) or NO_FIGURE]


def _labelled(label: str, text: str) -> Html:
    return tag("div", tag("span", f"{label[0].upper()}{label[1:]}: ", kind="label"), text)


def _pairs(rows: Sequence[tuple[str, str]]) -> Html:
    return grid(("", ""), (Line("", row) for row in rows), 2, "pairs")


def _record_rows(folder: str, manifest: Manifest) -> list[tuple[str, str]]:
    job = manifest.job
    counts = map(count, (manifest.rows, manifest.policies, manifest.rejected))
    left_out = _(" + {rows:,} left out", rows=manifest.left_out) if manifest.left_out else ""
    return [
        (_("Run folder"), folder),
        (_("Portfolio"), job.portfolio),
        (_("Basis file"), job.basis or _("none: the built-in classes")),
        (_("Rows"), _("{} read = {} valued + {} rejected").format(*counts) + left_out),
        (_("Job"), job.id),
        (_("Started"), localised(manifest.started_at, "%Y-%m-%d %H:%M:%S %Z")),
        (
            _("Program"),
            _(
                "vitalicia {program_version}, format {format_version}",
                program_version=manifest.program_version,
                format_version=manifest.format_version,
            ),
        ),
    ]


def record_section(manifest: Manifest) -> Html:
    notes = manifest.reading_notes
    return section(
        _("Record of the run"),
        _pairs(_record_rows(manifest.job.out, manifest)),
        join(tag("h3", _("How the portfolio was read")), bullets(notes)) if notes else NOTHING,
        hashes({**_files_read(manifest), _("Written"): manifest.outputs}),
        note(_("manifest.json has these hashes, and those of the files in results/.")),
    )


def compared_run_section(name: str, folder: str, manifest: Manifest) -> Html:
    facts = _pairs(_record_rows(folder, manifest))
    return section(_("Record of run {name}", name=name), facts, hashes(_files_read(manifest)))


def _files_read(manifest: Manifest) -> dict[str, list[Fingerprint]]:
    portfolio = [*manifest.portfolio, *filter(None, [manifest.mapping])]
    folder = manifest.job.portfolio.replace("\\", "/").rpartition("/")[0] + "/"
    return {
        _("Portfolio"): [
            f.model_copy(update={"path": f.path.replace("\\", "/").removeprefix(folder)})
            for f in portfolio
        ],
        _("Basis as used"): manifest.basis,
    }


def hashes(groups: dict[str, list[Fingerprint]]) -> Html:
    lines = []
    for title, files in groups.items():
        lines.append(Line("heading", [title]))
        lines += [Line("", (file.path, tag("code", file.sha256))) for file in files[:MOST_FILES]]
        if (more := len(files) - MOST_FILES) > 0:
            lines.append(Line("remark", [_("and {count} more files", count=count(more))]))
    return grid((_("File"), "SHA-256"), lines, 2, "pairs")
