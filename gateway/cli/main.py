"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import io
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway import __version__
from gateway.errors import InfeasibleError, InputError, StartError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < 1e9:
        raise typer.BadParameter("must be a number above 0")
    return value


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lathegate {__version__}")
        raise typer.Exit


@app.callback()
def lathegate(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Recommends cutting parameters for a CNC lathe, enforces their limits, and ships what it measured."""


@app.command()
def demo(
    seconds: Annotated[float | None, typer.Option(callback=_positive, help="Stop after this long.")] = None,
    as_json: AsJson = False,
) -> None:
    """A simulated lathe, a broker, the daemon and its page."""
    from gateway.cli.demo import run_demo

    summary = run_demo(seconds, sys.stderr if as_json else sys.stdout)
    if as_json:
        print(json.dumps(summary, indent=2))


@app.command()
def run(config: ConfigPath) -> None:
    """The daemon. SIGTERM or Ctrl-C stops it."""
    import asyncio

    from gateway.config import Config

    loaded = Config.load(config)
    from gateway.daemon.lifecycle import run_daemon
    from gateway.daemon.logs import logging_to_stderr

    with logging_to_stderr():
        asyncio.run(run_daemon(loaded))


@app.command()
def recommend(
    config: ConfigPath,
    job: Annotated[Path, typer.Argument(metavar="JOB", help="A JSON file.")],
    as_json: AsJson = False,
) -> None:
    """A plan for one job."""
    from gateway.advisor import advise
    from gateway.cli.reports import print_plan
    from gateway.config import Config
    from gateway.files.documents import read_json

    plan = advise(Config.load(config).settings.machine, read_json(job), str(job))
    if as_json:
        print(json.dumps(plan.model_dump(mode="json"), indent=2))
    else:
        print_plan(plan)


@app.command()
def replay(
    config: ConfigPath,
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="An SHDR log or a CSV table.")],
    period_ms: Annotated[
        float | None,
        typer.Option(
            callback=_positive, help="Between the rows of a table with no time column. [default: sampling_ms]"
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """A recorded log through the guard, writing to nothing."""
    from gateway.cli.reports import print_replay
    from gateway.config import Config
    from gateway.replay import run as replaying

    report = replaying.replay(Config.load(config), trace, period_ms and period_ms / 1000)
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        print_replay(report)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an old console may lack a letter of a name, or the micro sign
    try:
        app()
    except (InputError, InfeasibleError, StartError) as error:
        print(f"error: {error}", file=sys.stderr)
        if "--json" in sys.argv:
            print(json.dumps({"error": str(error)}))
        sys.exit(2 if isinstance(error, InputError) else 1)
