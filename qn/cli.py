"""The commands: qn, qn dashboard, qn solve, qn fit, qn convert and qn report."""

import errno
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import click

import qn
from qn.dashboard.launch import serve
from qn.formats.files import check_not_input, check_writable, read_file, write_file, write_whole
from qn.formats.results import printed
from qn.formats.results.stored import STORED_CAUTION, STORED_TITLE, stored_columns
from qn.formats.tables.numbers import number_text, parse_number, parse_whole
from qn.formats.transfer import Imported
from qn.solvers.cost import MAX_SECONDS, PRECISION, Effort, Progress, Tail, no_progress
from qn.solvers.methods import METHODS, solve_tails, solve_with_progress
from qn.solvers.solution import percent_list

_LOOPBACK = "127.0.0.1"
_STATUS = 78


class Refusal(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    """Turns a ModelError into one message on standard error."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except qn.ModelError as error:
            raise Refusal(str(error)) from None
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
                raise
            raise Refusal(f"Can't write the output: {error.strerror}. Make room for it.") from None


@click.group(cls=Commands, invoke_without_command=True)
@click.pass_context
def main(context: click.Context) -> None:
    """Solve queueing networks. With no command, start the dashboard."""
    if context.invoked_subcommand is None:
        context.invoke(dashboard)


@main.command()
@click.argument("file", required=False)
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 8501, or the next free]")
@click.option("--host", default=_LOOPBACK, show_default=True, help="The address to listen on.")
@click.option("--no-browser", is_flag=True, help="Don't open a browser.")
def dashboard(file: str | None, port: int | None, host: str, no_browser: bool) -> None:
    """Start the dashboard, on the model in FILE if one is given."""
    serve(None if file is None else _read(file).model, host, port, open_browser=not no_browser)


@main.command()
@click.argument("file")
@click.option("--method", default="auto", metavar="M", help=f"auto, {', '.join(METHODS)}.")
@click.option("--format", "style", type=click.Choice(["table", "json", "csv"]), default="table")
@click.option("--percentiles", metavar="50,95,99", help="Of each class's response time.")
@click.option("--seed", default=1, show_default=True, help="Of a simulation.")
@click.option("--precision", default=PRECISION, show_default=True, help="Its margin, as a share.")
@click.option("--time-limit", default=MAX_SECONDS, show_default=True, help="Its most seconds.")
def solve(file: str, method: str, style: str, percentiles: str | None, **settings: Any) -> None:
    """Solve the model in FILE and print the results."""
    parts = [] if percentiles is None else percentiles.split(",")
    percents = percent_list([parse_number(part.strip("p% "), "A percentile") for part in parts])
    effort, imported = Effort(**settings), _read(file)
    with _progress() as progress:
        asked = replace(effort, in_order=method != "global-balance")
        solution = solve_with_progress(imported.model, method, progress, asked)
        found, notes = _percentiles(imported.model, percents, effort, progress)
    further = (f"For the percentiles: {note}" for note in notes if note not in solution.notes)
    solution = replace(solution, notes=(*solution.notes, *further))
    if style == "json":
        click.echo(
            json.dumps(solution.to_dict() | ({"percentiles": found} if found else {}), indent=2)
        )
    elif style == "csv":
        click.echo(printed.results_csv(solution, found).encode(), nl=False)
        _print_notes(solution.notes)
    else:
        click.echo(printed.results_text(solution, found))
    if (beside := stored_columns(imported.stored, solution))[0].values:
        parts = [
            f"\n{STORED_TITLE}:",
            printed.table_text(beside),
            printed.paragraph([STORED_CAUTION]),
        ]
        click.echo("\n\n".join(parts), err=style != "table")


def _percentiles(
    model: qn.Model, percents: tuple[float, ...], effort: Effort, progress: Progress
) -> tuple[printed.Percentiles, tuple[str, ...]]:
    """Return the percentiles of each class that has jobs, and the notes that go with them."""
    names = [job_class.name for job_class in model.classes if job_class.load]
    if not (percents and names):
        return {}, ()
    tails = tuple(Tail(percents, name) for name in names)
    solution, times = solve_tails(model, replace(effort, tails=tails), progress)
    return {
        name: {
            number_text(p): {"time": t.percentile(p), "margin": t.margin(p), "exact": not t.caveat}
            for p in percents
        }
        for name, t in zip(names, times, strict=True)
    }, solution.notes


@main.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "target", metavar="MODEL", help="Where to save the model.")
@click.option("--servers", metavar="NAME=N", multiple=True, help="A station's number of servers.")
@click.option("--where", metavar="HEADING=VALUE", multiple=True, help="Picks a table's rows.")
def fit(
    files: tuple[str, ...], target: str | None, servers: tuple[str, ...], where: tuple[str, ...]
) -> None:
    """Fit a model to the load test in the FILEs, and print its readings beside the fit."""
    if target is not None:
        check_not_input(target, files)
        check_writable(target)
    counts = {
        name: parse_whole(count, f"The number of servers of '{name}'")
        for name, count in _pairs("--servers", servers).items()
    }
    found = qn.fit(list(files), servers=counts, where=_pairs("--where", where))
    with _progress() as progress:
        table = printed.table_text(found.columns(progress))
    notes = (note for note in found.notes if not found.summary.startswith(note))
    click.echo("\n\n".join([printed.paragraph([found.summary]), table, printed.paragraph(notes)]))
    if target is not None:
        _print_notes(write_file(found.model, target))


def _pairs(option: str, given: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for text in given:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign) or name in pairs:
            raise Refusal(f"{option} is '{text}'. Write NAME=VALUE, once for each name.")
        pairs[name] = value
    return pairs


@main.command()
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
def convert(source: str, target: str) -> None:
    """Convert a model between .json, .xlsx, .csv, .jmva and .jsimg, by extension."""
    check_not_input(target, [source])
    _print_notes(write_file(_read(source).model, target))


@main.command()
@click.argument("file")
@click.option("-o", "target", required=True, metavar="OUT.html", help="Where to write it.")
def report(file: str, target: str) -> None:
    """Write a report on the model in FILE: one HTML file that opens offline."""
    from qn.report import report_html  # brings Plotly, which the other commands don't need

    check_not_input(target, [file])
    model = _read(file).model
    with _progress() as progress:
        page = report_html(solve_with_progress(model, progress=progress))
    write_whole(page.encode(), target)


@contextmanager
def _progress() -> Iterator[Progress]:
    """On a terminal, show long work in one line, which is wiped at the end."""

    def show(fraction: float, step: str) -> None:
        click.echo(f"\r{f'{step}: {fraction:.0%}':<{_STATUS}.{_STATUS}}\r", nl=False, err=True)

    if not sys.stderr.isatty():
        yield no_progress
        return
    try:
        yield show
    finally:
        click.echo(f"\r{' ' * _STATUS}\r", nl=False, err=True)


def _read(file: str) -> Imported:
    imported = read_file(file)
    _print_notes(imported.notes)
    return imported


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"Note: {printed.printable(note)}", err=True)
