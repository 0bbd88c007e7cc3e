"""`tables fit`: fit a Lee-Carter model."""

from __future__ import annotations

from vitalicia.cli.tables.fitting.study import Study, with_experience
from vitalicia.cli.tables.results import MaybeOut


@with_experience
def fit(study: Study, out: MaybeOut = None) -> None:
    """Fit a Poisson Lee-Carter model to deaths and exposures.

    Prints the goodness of fit and the trend; --json adds a, b and k, and --out the fitted rates.
    """
    from vitalicia.mortality.fitting.plots import fit_plot
    from vitalicia.mortality.fitting.projection import rates_table

    results, models = study.results(out), study.models()
    if out:
        results.write_table(rates_table(models))
    if study.plot:
        results.write_plot(fit_plot(models))
    study.report(results, models)
