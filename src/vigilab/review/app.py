"""The review's web application: its addresses, and who may use them."""

import re
import secrets
from importlib import resources
from typing import Any

from flask import Flask, Response, abort, redirect, request
from flask.typing import ResponseReturnValue

from vigilab.errors import UserError, os_error_message
from vigilab.review.open_night import OpenNight, RefusedDecisionError
from vigilab.review.study import Study
from vigilab.scoring.night_page import page_of

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
# Any port will do, since an SSH tunnel may have another at its near end.
_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LONGEST_BODY = 10_000


def create_app(study: Study, token: str) -> Flask:
    """Return the application, all of whose addresses begin with `token`."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = _LONGEST_BODY
    vars(app.json)["sort_keys"] = False
    _add_guards(app, token)
    _add_pages(app, study, f"/{token}")
    _add_night(app, study, f"/{token}/nights/<key>")
    return app


def _add_guards(app: Flask, token: str) -> None:
    @app.before_request
    def refuse_strangers() -> ResponseReturnValue | None:
        """Refuse other users of this machine, and pages of other sites in the user's browser."""
        host = request.headers.get("Host", "")
        is_own_page = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        if not _LOOPBACK_HOST.fullmatch(host) or not is_own_page:
            return _error("Open the address that vigilab review printed, on localhost.", 403)
        if not secrets.compare_digest(request.path.split("/")[1].encode(), token.encode()):
            return _error("This address is not the server's. Open the one that it printed.", 403)
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"
        return response

    app.register_error_handler(RefusedDecisionError, lambda error: _error(str(error), 400))
    app.register_error_handler(UserError, lambda error: _error(str(error), 409))
    app.register_error_handler(OSError, lambda error: _error(_disk_error(error), 507))


def _add_pages(app: Flask, study: Study, root: str) -> None:
    """Serve the page's own files, which are read now, so that no request names a path."""
    files = {
        file.name: (file.read_bytes(), _TYPES[suffix])
        for file in resources.files("vigilab.review").joinpath("page").iterdir()
        if (suffix := file.name.rpartition(".")[2]) in _TYPES
    }

    @app.get(f"{root}/page/<name>")
    def page_file(name: str) -> Response:
        content, mimetype = files.get(name) or abort(404)
        return Response(content, mimetype=mimetype)

    @app.get(f"{root}/")
    def first_page() -> ResponseReturnValue:
        if len(study.stems) == 1 and not study.errors:
            return redirect(f"nights/{next(iter(study.stems))}/")
        return page_file("list.html")

    @app.get(f"{root}/nights/<key>/")
    def night_page(key: str) -> Response:
        return page_file("night.html") if key in study.stems else abort(404)

    @app.get(f"{root}/nights")
    def listing() -> dict[str, Any]:
        return {"out": str(study.out), "nights": study.listing(), "errors": study.errors}


def _add_night(app: Flask, study: Study, root: str) -> None:
    def night_of(key: str) -> OpenNight:
        return study.night(key) if key in study.stems else abort(404)

    @app.get(f"{root}/description")
    def description(key: str) -> dict[str, Any]:
        settings = study.settings
        return night_of(key).description() | {
            "key": key,
            "reviewer": settings.reviewer_or_login,
            "is_reviewer_stated": bool(settings.reviewer),
            "blind": settings.blind,
            "has_other_nights": len(study.stems) + len(study.errors) > 1,
        }

    @app.get(f"{root}/spectrogram.png")
    def spectrogram(key: str) -> Response:
        return Response(night_of(key).night.spectrogram.png(), mimetype="image/png")

    @app.get(f"{root}/windows/<int:index>")
    def window(key: str, index: int) -> Response:
        night, notch_hz = night_of(key), request.args.get("notch", 0, type=int)
        if index >= len(night.night.onsets_s) or notch_hz not in (0, 50, 60):
            abort(404)
        content = night.window(index, request.args.get("filters") != "off", notch_hz)
        return Response(content, mimetype="application/octet-stream")

    @app.get(f"{root}/state")
    def state(key: str) -> dict[str, Any]:
        content = night_of(key).state()
        if error := study.write_errors.get(key):
            content["warnings"].append(error)
        return content

    @app.post(f"{root}/decisions")
    def decide(key: str) -> dict[str, Any]:
        night_of(key).save(request.get_json(silent=True))
        study.write_soon(key)
        return state(key)

    @app.get(f"{root}/report")
    def report(key: str) -> Response:
        night = night_of(key)
        review = night.review()
        page = page_of(night.night, review if review.reviewers else None)
        content = page.html_bytes()
        return Response(content, headers={"Content-Security-Policy": _REPORT_POLICY})


def _error(message: str, status: int) -> Response:
    return Response(message.encode("utf-8", "backslashreplace"), status, mimetype="text/plain")


def _disk_error(error: OSError) -> str:
    return os_error_message(error).replace(", then run the same command again", "")
