"""`vigilab export`: write a model as one ONNX file."""

from argparse import ArgumentParser, Namespace

SUMMARY = "write a model as one ONNX file"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a run folder, or a fold's model/ folder")
    parser.add_argument("--out", required=True, metavar="FILE.onnx")


def run(arguments: Namespace) -> None:
    from vigilab.networks.saved.model_list import check_is_one_model

    check_is_one_model(arguments.model, "vigilab export")  # before torch takes its time to load
    from vigilab.scoring.onnx_export import export_onnx

    print(f"Written: {export_onnx(arguments.model, arguments.out)}")
