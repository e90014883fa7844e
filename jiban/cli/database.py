"""`jiban db`: the server, and the archive's schema."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from archive.errors import JibanError, UsageError
from archive.rows import Rows
from jiban.cli import checks, flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.progress import hush, step

log = logging.getLogger(__name__)

app = tree.group("db", "The database: embedded, or the server in JIBAN_DATABASE_URL.")
ReadOnly = Annotated[bool, option("As the read-only role.", None, None, "--read-only")]


@app.command()
def start(context: typer.Context) -> None:
    """Create, start and migrate the embedded database. Any command does so when it must."""
    flags.open_archive(context).close()
    log.info("the archive is ready at %s", flags.settings_of(context).location.public_url())


@app.command()
@step("Stopping the database")
def stop(context: typer.Context) -> None:
    """Stop the embedded database."""
    location = flags.settings_of(context).location
    if location.url:
        raise JibanError("jiban does not stop the server in JIBAN_DATABASE_URL")
    log.info("stopped" if location.cluster.stop() else "it was not running")


@app.command()
def status(context: typer.Context, format: Format = TextFormat.table) -> None:
    """Where the archive is, whether it runs, and what it holds. It starts nothing."""
    from archive.database.unmended import warn_if_unmended
    from jiban.summary import archive_status

    facts: dict[str, Any] = archive_status(flags.settings_of(context).location)
    known = [(key, value) for key, value in facts.items() if value is not None]
    terminal.show(
        Rows(["field", "value"], known) if format == "table" else Rows.of([facts]), format
    )
    warn_if_unmended(facts["unmended_files"])


@app.command()
def url(context: typer.Context, read_only: ReadOnly = False) -> None:
    """Print a connection string for psql, QGIS or pandas, without any password."""
    from archive.database.readers import READER

    location = flags.settings_of(context).location
    if not location.url:
        flags.open_archive(context).close()
    elif read_only:
        raise JibanError(f"on a server, log in with a role of your own that was granted {READER}")
    terminal.say(location.cluster.url(READER) if read_only else location.public_url())


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def psql(context: typer.Context, read_only: ReadOnly = False) -> None:
    """Open psql on the archive. Other arguments go to psql."""
    from archive.database.clients import exec_psql

    flags.open_archive(context).close()
    hush()
    exec_psql(flags.settings_of(context).location, context.args, as_reader=read_only)


@app.command()
@step("Upgrading")
def upgrade(
    context: typer.Context,
    postgresql: Annotated[
        str | None,
        option(
            "The PostgreSQL for an embedded archive: a major version, which is fetched if it is "
            "missing, or a folder. By default, the newest installed.",
            "VERSION",
        ),
    ] = None,
) -> None:
    """Migrate the schema, and move an embedded archive to a newer PostgreSQL if there is one."""
    from archive.database.connection import upgrade as upgrade_archive
    from archive.database.move import move_to_newer
    from archive.database.revision import REVISION

    location = flags.settings_of(context).location
    if location.url and postgresql:
        raise UsageError("--postgresql is for an embedded archive, not for JIBAN_DATABASE_URL")
    if not location.url and (move := move_to_newer(location.cluster, postgresql)):
        log.info(
            "the archive is now on PostgreSQL %d. The old cluster, of %d, is kept in %s; "
            "remove that folder once `jiban db verify` satisfies you",
            *(move.new_major, move.old_major, move.old_folder),
        )
    before = upgrade_archive(location)
    log.info(
        "the archive is %s at revision %s", "already" if before == REVISION else "now", REVISION
    )


@app.command()
def mend(
    context: typer.Context,
    dry_run: Annotated[
        bool, option("Say what would change; store nothing.", None, None, "--dry-run")
    ] = False,
    format: Format = TextFormat.table,
) -> None:
    """Read again the originals that an earlier release stored, and correct what it misread or lost."""
    from analysis.microtremor.mend import mend_surveys
    from archive.mend.job import mend as mend_archive
    from jiban.loading import load_files

    settings = flags.settings_of(context)
    with flags.open_archive(context) as connection:
        with step("Checking files, then records") as progress:
            report = mend_archive(
                connection, settings.threads, progress, dry_run=dry_run, further=[mend_surveys]
            )
        rows = [(change.path, change.outcome, change.detail) for change in report.changes]
        if rows or format != TextFormat.table:
            terminal.show(Rows(["path", "outcome", "detail"], rows), format)
        if rows and not dry_run:
            failures = load_files(connection, settings, [], {}).processed.failures
            terminal.warn_each(
                {f"record {n}": why for n, why in failures.items()}, "records.failure"
            )
    if not report.n_files:
        log.info("nothing to mend: this release has read every file")
        return
    refused = {path: detail for path, outcome, detail in rows if outcome == "refused"}
    n_mended = len({path for path, _, _ in rows} - refused.keys())
    log.info(
        "of %d files read again, %d %s mended and %d refused",
        *(report.n_files, n_mended, "would be" if dry_run else "were", len(refused)),
    )
    if dry_run:
        log.info("nothing was stored")
    elif n_mended:
        log.info("`jiban runs list` shows the runs that are stale")
    if report.n_never_stored:
        log.warning(
            "%d files in the view rejected_files were never stored; this release may read them, "
            "so ingest them again",
            report.n_never_stored,
        )
    terminal.exit_if_rejected(refused)


@app.command()
@step("Writing the backup")
def backup(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The file to write.", callback=checks.output_file)],
) -> None:
    """Save the whole archive, originals included, while other work goes on."""
    from archive.database.backup import write_backup
    from archive.drafts import replacing

    with replacing(file) as draft:
        write_backup(flags.settings_of(context).location, draft)
    log.info("wrote %s, %.1f MB", file, file.stat().st_size / 1e6)


@app.command()
@step("Restoring")
def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file that `db backup` wrote.")],
    replace: Annotated[
        bool, option("Discard all that the archive holds.", None, None, "--replace", "--force")
    ] = False,
) -> None:
    """Load a backup into an empty archive, wholly or not at all."""
    from archive.database.backup import restore_backup

    restore_backup(flags.settings_of(context).location, file, replace=replace)
    log.info("restored %s", file)


@app.command()
def verify(context: typer.Context, format: Format = TextFormat.table) -> None:
    """Check each original against its hash, and each record against its original."""
    from archive.process.verify import verify

    with flags.open_archive(context) as connection, step("Verifying") as progress:
        report = verify(connection, flags.settings_of(context).threads, progress)
    if report.faults or format != TextFormat.table:
        terminal.show(Rows(["item", "fault"], list(report.faults.items())), format)
    checked = f"{report.counts['file']} files and {report.counts['record']} records"
    if report.faults:
        raise JibanError(f"{len(report.faults)} of {checked} are damaged; restore a backup")
    log.info("%s are sound", checked)
