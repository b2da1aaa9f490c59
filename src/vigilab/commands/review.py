"""`vigilab review`: check a model's stages by eye in a browser, and correct them."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from vigilab.commands.arguments import add_scoring_arguments, scoring_options
from vigilab.errors import UserError

SUMMARY = "check a model's stages by eye in a browser, and correct them"


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "vigilab review [MODEL] FILE|FOLDER [options]"
    add = parser.add_argument_group("the page").add_argument
    add("--reviewer", metavar="NAME", help="stored with each decision; default: your login name")
    add("--blind", action="store_true", help="begin with the model's stages hidden")
    add("--show", metavar="A,B", help="the channels to show; default: the EEG, EOG and chin EMG")
    add("--port", type=int, metavar="N", help="on 127.0.0.1; default: 8642, or any free one")
    add("--no-browser", action="store_true", help="only print the address")
    add_scoring_arguments(parser)


def run(arguments: Namespace) -> None:
    from vigilab.review.preparing import nights_to_review
    from vigilab.review.serving import listen, serve
    from vigilab.review.study import Settings, Study

    if arguments.port is not None and not 0 <= arguments.port <= 65_535:
        raise UserError(f"--port {arguments.port} is no port. Give a number up to 65535.")
    options, out = scoring_options(arguments), Path(arguments.out).expanduser()
    show = [name.strip() for name in (arguments.show or "").split(",") if name.strip()]
    settings = Settings(arguments.reviewer, arguments.blind, show)
    with listen(arguments.port) as listener:  # first, since scoring may take long
        stems, errors = nights_to_review(arguments.files, out, **options)
        serve(Study(out, stems, errors, settings), listener, not arguments.no_browser)
