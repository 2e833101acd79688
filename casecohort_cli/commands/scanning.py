"""The commands for many markers."""

from typing import Annotated

from typer import Argument, Option

from casecohort_cli.commands import messages, options
from casecohort_cli.commands.output import Output
from casecohort_cli.commands.specs import one_standard_input, open_specs
from casecohort_cli.errors import SpecError


def scan(
    spec: options.SpecPath,
    variant: options.VariantName = None,
    jobs: options.Jobs = None,
    shard: Annotated[
        str | None, Option(metavar="K/N", help="Do part K of N, for `merge` to join. K is from 1.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the workers of this dask scheduler.")
    ] = None,
    wait: Annotated[
        int | None,
        Option(
            metavar="SECONDS",
            help="Give up when the scheduler has had no workers for this long. Default: 3600.",
        ),
    ] = None,
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Fit one model per marker and variant. A scan to a file resumes if it is stopped.

    Example: casecohort scan study.yaml --output hits.csv
    """
    messages.listen(quiet)
    out = Output(output, format)
    if shard and out.format not in ("csv", "json") and (out.file or out.format != "table"):
        raise SpecError("`merge` reads CSV and JSON shards. Write the shard as one of those.")
    (loaded,) = open_specs([spec], data, settings, out)
    from casecohort_cli.analyses.scan import Route, run_scan
    from casecohort_cli.runtime.cluster import cluster_at
    from casecohort_cli.runtime.inputs import Inputs
    from casecohort_cli.runtime.journal import Journal

    cluster = cluster_at(scheduler, wait)
    journal = Journal(out.file) if out.file else None
    with messages.progress_bar("Markers") as progress:
        result = run_scan(Inputs(), loaded, variant, Route(jobs, shard, cluster, journal, progress))
    out.show(result)
    if journal:
        journal.discard()
    if out.file and not quiet:
        messages.preview(result)


def merge(
    parts: Annotated[list[str], Argument(metavar="PART...", help="Every shard, as CSV or JSON.")],
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Join a scan's shards, and compute the false discovery rate over all of them.

    Example: casecohort merge part1.csv part2.csv --output hits.csv
    """
    messages.listen(quiet)
    out = Output(output, format)
    one_standard_input(parts)
    out.protect(parts)
    from casecohort_cli.analyses.merge import merge

    result = merge(parts)
    out.show(result)
    if out.file and not quiet:
        messages.preview(result)
