"""The commands: qn, qn dashboard, qn solve, qn convert and qn report."""

import json
from collections.abc import Iterable
from typing import Any

import click

import qn
from qn.dashboard.launch import serve
from qn.formats.files import check_not_input, read_file, write_file, write_whole
from qn.solvers.methods import METHODS

_LOOPBACK = "127.0.0.1"


class Refusal(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    """Turns a ModelError into one message on standard error."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except qn.ModelError as error:
            raise Refusal(str(error)) from None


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
    serve(None if file is None else _read(file), host, port, open_browser=not no_browser)


@main.command()
@click.argument("file")
@click.option("--method", default="auto", metavar="M", help=f"auto, {', '.join(METHODS)}.")
@click.option("--format", "style", type=click.Choice(["table", "json", "csv"]), default="table")
def solve(file: str, method: str, style: str) -> None:
    """Solve the model in FILE and print the results."""
    from qn.formats.results.printed import results_csv, results_text

    solution = qn.solve(_read(file), method)
    if style == "json":
        click.echo(json.dumps(solution.to_dict(), indent=2))
    elif style == "csv":
        click.echo(results_csv(solution).encode(), nl=False)
        _print_notes(solution.notes)
    else:
        click.echo(results_text(solution))


@main.command()
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
def convert(source: str, target: str) -> None:
    """Convert a model between .json, .xlsx, .csv and .jmva, by extension."""
    check_not_input(target, [source])
    _print_notes(write_file(_read(source), target))


@main.command()
@click.argument("file")
@click.option("-o", "target", required=True, metavar="OUT.html", help="Where to write it.")
def report(file: str, target: str) -> None:
    """Write a report on the model in FILE: one HTML file that opens offline."""
    from qn.report import report_html  # brings Plotly, which the other commands don't need

    check_not_input(target, [file])
    write_whole(report_html(qn.solve(_read(file))).encode(), target)


def _read(file: str) -> qn.Model:
    imported = read_file(file)
    _print_notes(imported.notes)
    return imported.model


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"Note: {note}", err=True)
