"""The commands. Each imports the heavy libraries only once it runs."""

import gc
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from geotransit.errors import GeotransitError, InputError
from geotransit.runtime.version import __version__

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The output folder. Default: outputs/NAME.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a setting, as in designs.bus.fleet=80."
    ),
]
Seconds = Annotated[float | None, typer.Option(metavar="S", help="Search each design for so long.")]
Evaluations = Annotated[
    int | None, typer.Option(metavar="N", help="Search each design for so many evaluations.")
]


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"geotransit {__version__}")
        raise typer.Exit


@app.callback()
def main(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Design public transport for real cities."""


@app.command()
def demo(out: Out = None, seconds: Seconds = None, evaluations: Evaluations = None) -> None:
    """Design transport for La Serena and Coquimbo, Chile. Needs no download."""
    from geotransit.pipeline.starter import demo_file

    run([str(demo_file())], seconds=seconds, evaluations=evaluations, out=out)


@app.command()
def init(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A place name, an OSM file or a network folder.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write. Default: NAME.toml.")
    ] = None,
) -> None:
    """Write a commented pipeline file to start from."""
    from geotransit.pipeline.starter import write_starter

    with _exit_status():
        path = write_starter(source, out)
    typer.echo(f'Wrote {path}. Edit it, then: geotransit run "{path}"')


@app.command()
def run(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE...", help="Pipeline files, OSM files or place names."),
    ],
    *,
    design: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Only these designs; with no pipeline file, these kinds."
        ),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="STAGE", help="Stop after streets, stops, demand, matrices or candidates."
        ),
    ] = None,
    settings: Settings = None,
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of all chance.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="The cores to use. Default: all.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Search on this Dask scheduler.")
    ] = None,
    out: Out = None,
) -> None:
    """Build a city and design its transport."""
    with _exit_status():
        with _importing():
            from geotransit.cli.terminal import Terminal, TerminalProgress
            from geotransit.pipeline.api import DEFAULT_OUT
            from geotransit.pipeline.precompiling import compiling_ahead
            from geotransit.pipeline.running import Job, run_jobs
            from geotransit.pipeline.searching import effort_settings
            from geotransit.pipeline.settings import load_pipeline

        overrides = _overrides(settings or []) | effort_settings(seconds, evaluations, seed)
        pipelines = [load_pipeline(source, design or [], overrides) for source in sources]
        if len({pipeline.name for pipeline in pipelines}) < len(pipelines):
            raise InputError("Two sources have one name, and would share a folder. Rename one.")
        alone = len(pipelines) == 1
        with Terminal() as terminal, compiling_ahead([] if until else pipelines, workers):
            jobs = [
                Job(
                    p,
                    out if out and alone else (out or DEFAULT_OUT) / p.name,
                    TerminalProgress(terminal, "" if alone else f"{p.name}: "),
                )
                for p in pipelines
            ]
            _conclude(run_jobs(jobs, until, workers, scheduler), terminal)


@app.command()
def check(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A pipeline file, an OSM file or a place name.")
    ],
    *,
    settings: Settings = None,
    out: Out = None,
) -> None:
    """Read the inputs without designing, and write a page on which to confirm them."""
    with _exit_status():
        with _importing():
            from geotransit.cli.terminal import Terminal, TerminalProgress
            from geotransit.pipeline.api import DEFAULT_OUT
            from geotransit.pipeline.running import Job, check_inputs
            from geotransit.pipeline.settings import load_pipeline

        pipeline = load_pipeline(source, [], _overrides(settings or []))
        with Terminal() as terminal:
            progress = TerminalProgress(terminal, "")
            page = check_inputs(Job(pipeline, out or DEFAULT_OUT / pipeline.name, progress))
    typer.echo(f"What was read: {page}")


@app.command()
def edit(
    source: Annotated[
        str,
        typer.Argument(metavar="SOURCE", help="A pipeline file, an OSM file, a place, or: demo."),
    ],
    *,
    out: Out = None,
    port: Annotated[
        int, typer.Option(metavar="N", help="The port. Default: any that is free.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the editor in a browser.")] = True,
) -> None:
    """Draw and optimise lines in a browser, on this machine."""

    def ready(link: str) -> None:
        typer.echo(f"The editor is ready. Each edit is saved; Ctrl-C ends it.\n{link}")
        if browser:
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()

    with _exit_status():
        from geotransit.cli.terminal import Terminal, TerminalProgress
        from geotransit.editor.server import serve
        from geotransit.pipeline.api import DEFAULT_OUT
        from geotransit.pipeline.city import City
        from geotransit.pipeline.settings import load_pipeline
        from geotransit.pipeline.starter import demo_file

        is_demo = source == "demo" and not Path(source).exists()
        pipeline = load_pipeline(demo_file() if is_demo else source, [], {})
        out = out or DEFAULT_OUT / pipeline.name
        with Terminal() as terminal:
            city = City(pipeline.for_folder(out), None, TerminalProgress(terminal, ""))
        with suppress(KeyboardInterrupt):
            serve(city, out, port, ready)


def _overrides(settings: list[str]) -> dict[str, Any]:
    from geotransit.pipeline.settings import parse_value

    pairs = [setting.partition("=") for setting in settings]
    for key, equals, _ in pairs:
        if not equals:
            raise InputError(f"--set {key} has no value. Write it as in designs.bus.fleet=80.")
    return {key.strip(): parse_value(value.strip()) for key, _, value in pairs}


def _conclude(outcomes: Sequence[Any], terminal: Any) -> None:
    errors = [outcome for outcome in outcomes if isinstance(outcome, GeotransitError)]
    studies = [outcome for outcome in outcomes if outcome not in errors]
    for study in studies:
        terminal.show_files(study)
    if errors:
        raise InputError("\n".join(map(str, errors)))
    if any(study.interrupted for study in studies):
        raise KeyboardInterrupt


@contextmanager
def _importing() -> Iterator[None]:
    """Spare what is imported from the garbage collector, whose visits slow importing."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _exit_status() -> Iterator[None]:
    try:
        yield
    except GeotransitError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(BAD_INPUT) from error
    except KeyboardInterrupt:
        typer.echo("Interrupted. What was finished is saved, and the next run reuses it.", err=True)
        raise typer.Exit(INTERRUPTED) from None
