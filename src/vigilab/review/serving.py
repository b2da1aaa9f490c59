"""Running the review's server on this machine's loopback address, until the user stops it."""

import logging
import os
import secrets
import signal
import socket
import threading
import webbrowser
from contextlib import suppress

from waitress import create_server

from vigilab.errors import UserError
from vigilab.review.app import create_app
from vigilab.review.study import Study
from vigilab.system.console import messages, results

_HOST = "127.0.0.1"
# A browser keeps unsaved decisions by port, so a server that is started again takes the same one.
_USUAL_PORT = 8642
_IN_MEMORY_BYTES = 2**26  # beyond this, waitress would need room on a disk that may be full


def listen(port: int | None) -> socket.socket:
    """Take the port, or without one the usual port or else any that is free."""
    if port is None:
        with suppress(OSError):
            return socket.create_server((_HOST, _USUAL_PORT))
    try:
        return socket.create_server((_HOST, port or 0))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise UserError(f"--port {port} cannot be used: {reason}. Give another.") from None


def serve(study: Study, listener: socket.socket, opens_browser: bool) -> None:
    """Print the page's address, and answer until Ctrl-C. Then write any files that lag behind."""
    if len(study.stems) == 1:  # a night that cannot be opened is then an error of the command
        study.night(next(iter(study.stems))).review()
    token = secrets.token_urlsafe(24)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    app = create_app(study, token)
    server = create_server(app, sockets=[listener], threads=6, outbuf_overflow=_IN_MEMORY_BYTES)
    address = f"http://{_HOST}:{listener.getsockname()[1]}/{token}/"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        results.print(f"Review at {address}", soft_wrap=True)
        advice = f"Each decision is saved at once, in {study.out}. Ctrl-C ends the review."
        messages.print(advice, soft_wrap=True)
        # A server that was killed may have left some nights' files behind their logs.
        threading.Thread(target=study.write_all, daemon=True).start()
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run()
    study.write_all()
    if study.write_errors:
        raise UserError("Some nights' files are out of date. Run vigilab review again.")
    messages.print(f"The reviewed hypnograms and pages are in {study.out}.", soft_wrap=True)
