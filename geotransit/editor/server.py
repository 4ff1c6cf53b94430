"""Serve the editor to the user's own browser."""

import secrets
import socket
from collections.abc import Awaitable, Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import uvicorn
from filelock import FileLock, Timeout
from pydantic import ValidationError
from starlette import requests as web
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route

from geotransit.editor.guard import Guard
from geotransit.editor.requests import Edit, NewScenario, Request, Sketched, Task
from geotransit.editor.workbench import FOLDER, OutdatedError, Workbench
from geotransit.errors import GeotransitError, InputError, OutputError
from geotransit.export.pages.ground import language_data
from geotransit.export.pages.map_page import SHARED_SCRIPTS
from geotransit.export.templating import asset, leaflet_files, render_text
from geotransit.model import Row
from geotransit.pipeline.city import City, parts_of

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# An exported page holds its own scripts, and is kept from the editor's origin.
_EXPORTED = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data: https:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)
Endpoint = Callable[[web.Request], Awaitable[Response]]


def serve(city: City, out: Path, port: int, ready: Callable[[str], object]) -> None:
    """Serve until Ctrl-C. Port 0 is any that is free.

    Parameters
    ----------
    city
        The built city.
    out
        The study's folder, which keeps the scenarios.
    port
        The port on this machine.
    ready
        Is given the link, once it answers.

    Raises
    ------
    InputError
        The city is a network folder, or the port cannot be used.
    OutputError
        The folder cannot be written, or another editor has it.
    """
    if parts_of(city)[0].router is None:
        raise InputError(
            "The editor needs a city's streets. Edit a network folder's lines as a lines file."
        )
    try:
        (out / FOLDER).mkdir(parents=True, exist_ok=True)
        lock = FileLock(out / FOLDER / ".lock").acquire(timeout=0)
    except Timeout as error:
        raise OutputError(
            f"Another editor has {out} open. Use that one, or another --out."
        ) from error
    except OSError as error:
        raise OutputError(
            f"{out} cannot be written ({error.strerror}). Choose another --out."
        ) from error
    # Requests are answered in this context, and so in the reader's language.
    with lock, _listening(port) as listener, parts_of(city)[0].language.speaking():
        bench = Workbench(city, out)
        token = secrets.token_urlsafe(24)
        port = listener.getsockname()[1]
        app = Guard(Starlette(routes=[Mount(f"/{token}", routes=_routes(bench))]), token, port)
        config = uvicorn.Config(
            app,
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=3,
        )
        ready(f"http://127.0.0.1:{port}/{token}/")
        try:
            uvicorn.Server(config).run([listener])
        finally:
            bench.stop(cancel=True)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise InputError(
            f"--port {port} cannot be used ({error}). Choose another, or none."
        ) from error


def _routes(bench: Workbench) -> list[Route]:
    pages = _pages()
    city = bench.views.city() | {"language": language_data("".join(pages.values()))}
    return [
        _route("/api/city", lambda: city),
        _route("/api/scenarios", bench.listing),
        _route("/api/scenarios", bench.create, NewScenario),
        _route("/api/scenarios/{name}", bench.state),
        _route(
            "/api/scenarios/{name}/revision",
            lambda name: {"revision": bench.scenario(name).revision},
        ),
        _route("/api/scenarios/{name}/figures", bench.figures),
        _route("/api/scenarios/{name}/estimate", bench.estimate),
        _route("/api/scenarios/{name}/lines/{key}", bench.card),
        _route("/api/scenarios/{name}/beside/{other}", bench.beside),
        _route("/api/scenarios/{name}/times", bench.times),
        _route("/api/scenarios/{name}/edit", bench.edit, Edit),
        _route("/api/scenarios/{name}/optimise", bench.optimise, Task),
        _route("/api/scenarios/{name}/export", lambda name, _: bench.export(name), Request),
        _route("/api/sketch", lambda drawn: bench.sketch(drawn.points), Sketched),
        _route("/api/optimiser", bench.progress),
        _route("/api/optimiser/stop", lambda _: bench.stop(), Request),
        _route("/api/optimiser/cancel", lambda _: bench.stop(cancel=True), Request),
        _route("/exports/{folder}/{file:path}", bench.exported),
        Route("/", _file("index.html", pages["index.html"])),
        *(Route(f"/{name}", _file(name, text)) for name, text in pages.items()),
    ]


def _route(
    path: str, work: Callable[..., Row | Path | None], body: type[Request] | None = None
) -> Route:
    """Return a route that calls `work` with the path's values, and with the body of a POST."""

    async def endpoint(request: web.Request) -> Response:
        given: list[Any] = [*request.path_params.values()]
        try:
            given += [body.model_validate_json(await request.body())] if body else []
            return await run_in_threadpool(lambda: _response(work(*given)))
        except ValidationError as error:
            first = error.errors()[0]
            return JSONResponse(
                {"error": f"{' '.join(map(str, first['loc'][:1]))}: {first['msg']}."}, 400
            )
        except GeotransitError as error:
            return JSONResponse(
                {"error": str(error)}, 409 if isinstance(error, OutdatedError) else 400
            )

    return Route(path, endpoint, methods=["POST" if body else "GET"])


def _response(found: Row | Path | None) -> Response:
    if isinstance(found, Path):
        return FileResponse(found, headers={"Content-Security-Policy": _EXPORTED})
    return JSONResponse(found or {})


def _pages() -> dict[str, str]:
    own = {
        file.name: file.read_text("utf-8")
        for file in (files("geotransit.editor") / "page").iterdir()
    }
    own["index.html"] = render_text(own["index.html"])
    shared = {name: asset(name) for name in (*SHARED_SCRIPTS, "map.css")}
    return own | shared | leaflet_files()


def _file(name: str, text: str) -> Endpoint:
    async def endpoint(_: web.Request) -> Response:
        return Response(text, media_type=_TYPES[Path(name).suffix])

    return endpoint
