"""`jiban mesh build`."""

from typing import Annotated

import typer

from archive.errors import UsageError
from jiban.cli import flags, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step

mesh_group = tree.group("mesh", "The amplification mesh.")


@mesh_group.command()
@flags.takes_area
@step("Building the mesh")
def build(
    context: typer.Context,
    size: Annotated[int, option("Of a cell: 50, 100, 250, 500 or 1000 m.", "M")] = 50,
    layer: Annotated[
        str | None, option("A geology layer, or none. Default: the only one.", "NAME")
    ] = None,
    blend: Annotated[
        bool, option("Draw cells toward stations.", None, None, "--blend/--class-only")
    ] = True,
    range: Annotated[
        float | None, option("How far a station reaches. Default: by cross-validation.", "KM")
    ] = None,
    min_stations: Annotated[int, option("Fewest stations for a class's own mean.", "N")] = 3,
    model: Annotated[
        str | None, option("A ground model in place of the classes: its run, or latest.", "ID")
    ] = None,
    run: Annotated[
        int | None,
        option("The site-factor run. Default: the published one, else the newest.", "ID"),
    ] = None,
    sea: Annotated[bool, option("Keep the cells at sea too.", None, None, "--sea")] = False,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    *,
    area: object,
) -> None:
    """T1, Gp and other factors in every cell, from geology classes and stations."""
    from analysis.ground_model.run import KIND as GROUND_MODEL
    from analysis.mesh.run import Request, build_mesh
    from analysis.runs.kinds import choose_parent
    from analysis.site_factors.run import KIND as SITE_FACTORS

    if model not in (None, "latest") and not str(model).isdecimal():
        raise UsageError("--model is a run's id, or latest")
    request = Request(
        size_m=size,
        area=area,
        layer=layer,
        blend=blend,
        range_km=range,
        min_stations=min_stations,
        sea=sea,
    )
    with flags.open_archive(context) as connection:
        parent = choose_parent(connection, SITE_FACTORS, run)
        ground = None
        if model is not None:
            ground = choose_parent(
                connection, GROUND_MODEL, None if model == "latest" else int(model), "--model"
            )
        made = build_mesh(connection, request, parent, name, ground)
        finish(connection, made, publish, plot, format)
