"""`jiban fit attenuation` and `jiban cross-validate`."""

from typing import Annotated

import typer

from analysis.runs.selection import Selection
from archive.rows import Rows
from jiban.cli import flags, terminal, tree
from jiban.cli.flags import Folds, Format, PathVs, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step


@tree.fit.command()
@flags.selects
@step("Fitting the attenuation")
def attenuation(
    context: typer.Context,
    *,
    form: Annotated[
        str, option("suetomi, annaka, nagahashi, or your own from the settings.")
    ] = "suetomi",
    method: Annotated[
        str | None, option("dummy, two-stage or mixed. Default: dummy; two-stage for nagahashi.")
    ] = None,
    measure: flags.Measures = None,
    component: flags.Component = None,
    damping: Annotated[float, option("Of the spectra, as a fraction.", "H")] = 0.05,
    reference: flags.Reference = None,
    pooled: Annotated[
        bool, option("Components share their slopes.", None, None, "--pooled")
    ] = False,
    preset: Annotated[
        str | None, option("nagahashi: his limits on magnitude, depth, distance and Sa.")
    ] = None,
    path_vs: PathVs = 3.0,
    plot_residuals: flags.Plot = None,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    selection: Selection,
) -> None:
    """An attenuation relation per period, with standard errors, R² and sigma."""
    from analysis.attenuation.request import Request, usual_method
    from analysis.attenuation.run import fit_attenuation
    from jiban.subjects.attenuation import figures

    settings = flags.settings_of(context).with_flags(reference=reference)
    request = Request(
        selection=selection,
        quantities=[],
        reference=settings.reference,
        form=form,
        method=method or usual_method(form),
        definition=settings.form(form),
        pooled=pooled,
        path_vs_km_s=path_vs,
    ).with_preset(preset)
    with flags.open_archive(context) as connection:
        request = request.with_measures(connection, measure, component, damping)
        run = fit_attenuation(connection, request, name)
        if plot_residuals:
            figures.plot_residuals(connection, run, plot_residuals)
        finish(connection, run, publish, plot, format)


@tree.app.command()
@flags.selects
@step("Cross-validating")
def cross_validate(
    context: typer.Context,
    *,
    form: Annotated[str, option("Forms, with commas.")] = "suetomi,annaka,nagahashi",
    method: Annotated[str, option("Methods, with commas.")] = "dummy",
    measure: flags.Measures = None,
    component: flags.Component = None,
    folds: Folds = 5,
    format: Format = TextFormat.table,
    selection: Selection,
) -> None:
    """Compare attenuation forms and methods on earthquakes left out of the fit."""
    from dataclasses import replace

    from analysis.attenuation import crossval
    from analysis.attenuation.request import Request
    from analysis.runs.quantities import choose_quantities

    settings = flags.settings_of(context)
    requests = [
        Request(selection, quantities=[], form=f, method=m, definition=settings.form(f))
        for f in flags.split_names([form]) or ()
        for m in flags.split_names([method]) or ()
    ]
    with flags.open_archive(context) as connection:
        quantities = choose_quantities(
            connection, selection, measure, component, several_components=True
        )
        requests = [replace(request, quantities=quantities) for request in requests]
        rows = crossval.cross_validate(connection, requests, folds)
    terminal.show(Rows.of(rows), format)
