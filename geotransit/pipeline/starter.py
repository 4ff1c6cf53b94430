"""Pipeline files to start from: the demo's, and a new one for any source."""

import json
import os
from pathlib import Path

from geotransit.errors import InputError, OutputError
from geotransit.pipeline.settings import city_source, study_name

_PACKAGE = Path(__file__).parents[1]


def demo_file() -> Path:
    """Return the demo's pipeline file: the wheel's copy, or the checkout's own."""
    shipped = _PACKAGE / "_demo" / "pipelines" / "demo.toml"
    return shipped if shipped.is_file() else _PACKAGE.parent / "pipelines" / "demo.toml"


def write_starter(source: str, path: Path | None) -> Path:
    """Write a commented pipeline file, but never over another file.

    Parameters
    ----------
    source
        A place name, an OpenStreetMap file or a network folder.
    path
        The file to write, by default named for the source.

    Returns
    -------
    Path
        The file's path.

    Raises
    ------
    InputError
        The source is missing, or the file exists.
    OutputError
        The file cannot be written.
    """
    ((key, value),) = city_source(source).items()
    path = path or Path(f"{study_name(source).lower()}.toml")
    if key != "place":
        if not Path(source).exists():
            raise InputError(f"{source} does not exist. Check the path.")
        whole, folder = Path(source).resolve(), path.resolve().parent
        value = (
            Path(os.path.relpath(whole, folder)) if whole.drive == folder.drive else whole
        ).as_posix()
    template = Path(__file__).with_name("starter.toml").read_text("utf-8")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(
                template.replace(
                    'place = "SOURCE"', f"{key} = {json.dumps(value, ensure_ascii=False)}"
                )
            )
    except FileExistsError as error:
        raise InputError(f"{path} exists already. Choose another name with --out.") from error
    except OSError as error:
        raise OutputError(
            f"{path} cannot be written ({error.strerror}). Choose another with --out."
        ) from error
    return path
