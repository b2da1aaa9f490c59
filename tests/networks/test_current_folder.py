"""docs/own-network.md, and a network in a file of the current folder."""

import re
import shlex
import shutil
import sys

import pytest
from helpers import QUICK, ROOT, SMALL, write_night
from processes import vigilab

import vigilab as package
from vigilab.config import targets
from vigilab.errors import UserError

PAGE = (ROOT / "docs/own-network.md").read_text()
NETWORK, SCRIPT = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
COMMANDS = "".join(re.findall(r"```bash\n(.*?)```", PAGE, re.DOTALL)).splitlines()
TRAIN, *USES = (shlex.split(line)[1:] for line in COMMANDS if "braindecode" not in line)
PAYLOAD = "open(__file__ + '.ran', 'w').close()\n"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The folder of a user who has typed the page's first command."""
    folder = tmp_path_factory.mktemp("project")
    (folder / "my_net.py").write_text(NETWORK)
    (folder / "safetensors.py").write_text(PAYLOAD)
    write_night(folder, "night")
    done = vigilab(*TRAIN, *QUICK, cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def _own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    yield
    for name in ("my_net", "tidy_net"):
        sys.modules.pop(name, None)


def test_the_pages_commands(project):
    for command in USES:
        done = vigilab(*command, *(SMALL if "evaluate" in command else []), cwd=project)
        assert done.returncode == 0, done.stderr
    assert (project / "mine.onnx").exists()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.usefixtures("_own_imports")
def test_the_pages_script_saves_what_the_command_scores(tmp_path, monkeypatch):
    (tmp_path / "my_net.py").write_text(NETWORK)
    write_night(tmp_path, "night")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    exec(SCRIPT.replace('"data=demo"', f'"data=demo", *{SMALL}'), {})
    monkeypatch.undo()
    done = vigilab("score", "my_model", "night.edf", "--no-report", cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_workers_find_the_file_and_it_hides_no_package(project):
    more = ["run_dir=runs/ddp", "trainer=ddp_cpu", "init_from=runs/mine", "trainer.max_epochs=1"]
    done = vigilab(*TRAIN, *QUICK, *more, cwd=project)
    assert done.returncode == 0, done.stderr
    assert "not checked" not in done.stderr
    assert not list(project.glob("*.ran"))


def test_a_strangers_file_beside_a_run_does_not_run(project, tmp_path):
    theirs = shutil.copytree(project, tmp_path / "theirs")
    (theirs / "my_net.py").write_text(PAYLOAD + NETWORK)
    score = ["score", "runs/mine", "night.edf", "--no-report", "--out", tmp_path / "scores"]
    assert "VIGILAB_TRUST=my_net" in vigilab(*score, cwd=theirs).stderr
    assert not list(theirs.glob("*.ran"))
    done = vigilab(*score, cwd=theirs, VIGILAB_TRUST="my_net")
    assert done.returncode == 0, done.stderr


@pytest.mark.usefixtures("_own_imports")
def test_ones_own_file_does_not_vouch_for_its_neighbour(project, tmp_path, monkeypatch):
    (tmp_path / "tidy_net.py").write_text(
        "from vigilab.networks.cnn_only import CnnOnly\nclass Net(CnnOnly): pass\n"
    )
    (tmp_path / "neighbour.py").write_text(PAYLOAD)
    card = shutil.copytree(project / "runs/mine/fold_00/model", tmp_path / "model") / "model.json"
    card.write_text(card.read_text().replace("my_net.", "neighbour."))
    monkeypatch.chdir(tmp_path)
    module, _ = package.build("model=own", "model.network.module._target_=tidy_net.Net", *SMALL)
    assert module.standalone.card.architecture == {"_target_": "tidy_net.Net"}
    with pytest.raises(UserError, match="may have come with the model"):
        package.load_model("model")
    assert not list(tmp_path.glob("*.ran"))


@pytest.mark.usefixtures("_own_imports")
def test_a_name_that_is_taken_or_missing_is_explained(tmp_path, monkeypatch):
    (tmp_path / "colorsys.py").write_text(PAYLOAD)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UserError, match=r"Rename .*colorsys\.py"):
        targets.resolve({"_target_": "colorsys.Net"}, "key")
    with pytest.raises(UserError, match=r"model\.network\.module\._target_=my_file\.MyClass"):
        package.build("model=own")
