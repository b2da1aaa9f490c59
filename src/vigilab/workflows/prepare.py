"""`vigilab prepare`: fetch, check and cache a corpus."""

from pathlib import Path
from typing import Any

from vigilab.config import targets
from vigilab.data import dataset
from vigilab.reports.input_lines import dataset_input_lines
from vigilab.runs.folder import RunFolder, fresh_folder
from vigilab.scoring.folder_check import check_folders
from vigilab.system.console import results
from vigilab.system.files import write_json


def prepare(config: dict[str, Any]) -> dict[str, Any]:
    """Write dataset.json to `run_dir`, and return its content."""
    path = config["run_dir"] or fresh_folder("prepare", config["data"]["name"])
    run = RunFolder(Path(path).expanduser())
    corpus = targets.build(run.as_begun(config)["data"], "data")
    prepared = dataset.prepare_for_config(corpus, config)
    check_folders(prepared)
    summary = prepared.summary()
    if run.started:
        run.check_dataset(summary)
    else:
        write_json(run.path / "dataset.json", summary)
    lines = [
        "{name} ({origin} data): {description}; {protocol}".format(**summary),
        "{subjects} subjects, {recordings} recordings, {windows:,} windows".format(**summary),
        "  ".join(f"{name} {count:,}" for name, count in summary["class_counts"].items()),
    ]
    lines += [f"{title}: {text}" for title, text in dataset_input_lines(summary)]
    for name, member in summary.get("corpora", {}).items():
        size = "({origin} data): {subjects} subjects, {windows:,} windows".format(**member)
        lines.append(f"  {name} {size}")
    lines.append(f"Written: {run.path.absolute() / 'dataset.json'}")
    results.print("\n".join(lines), soft_wrap=True)
    return summary
