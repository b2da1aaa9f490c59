"""A folder's own labels, and a manifest's lights."""

import pandas as pd
import pytest
from helpers import NIGHT, write_night

from vigilab.cli import main
from vigilab.errors import UserError
from vigilab.scoring import score


@pytest.fixture
def nights(tmp_path):
    for seed, name in enumerate("abc"):
        write_night(tmp_path / "nights", name, seed=seed)
    return tmp_path / "nights"


def table_of(nights, *flags):
    main(["score", str(nights), "--out", str(nights / "out"), "--no-report", *map(str, flags)])
    return pd.read_csv(nights / "out/summary.csv").set_index("results")


def test_a_folders_labels_stand_beside_the_models_statistics(nights):
    (nights / "b.txt").write_text("W\nN2\nDozing\n")
    (nights / "c.txt").unlink()
    for _ in range(2):  # the second time, the results lie in the folder too
        table = table_of(nights)
        assert table["expert_N2_min"].fillna(-1).tolist() == [NIGHT.count("N2") / 2, -1, -1]
        assert table["labels"]["a"] == "a.txt"
        is_warned = table["warnings"].str.contains("its labels are not used")
        assert is_warned.tolist() == [False, True, False]
    assert "Side by side" in (nights / "out/summary.html").read_text()
    assert "kappa" not in table_of(nights, "--no-labels")


def test_a_manifest_gives_each_night_its_lights(nights, tmp_path):
    manifest = tmp_path / "lights.csv"
    manifest.write_text("File;Subject;Lights off;Lights on\na.edf;p;23:59;0:02\nb;p;90s;\nz;q;;\n")
    table = table_of(nights, "--manifest", manifest, "--lights-on", "4.5min")
    assert table["time_in_bed_min"].tolist() == table["expert_time_in_bed_min"].tolist()
    assert table["time_in_bed_min"].tolist() == [3, 3, 4.5]
    assert table.loc["a", ["lights_off_from", "subject"]].tolist() == [
        "lights_off in lights.csv: 23:59",
        "p",
    ]
    assert "has no row for it" in table.loc["c", "warnings"]
    in_python = score(nights, manifest=manifest)
    assert [one.statistics["time_in_bed_min"] for one in in_python] == [3, 3.5, 5]
    assert in_python[0].expert == NIGHT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("file,lights_off\na,2245\n", "line 2: lights_off '2245' has no unit"),
        ("file,bedtime\na,22:45\n", "needs a header"),
        ("file,lights_off\nz,22:45\n", "names none of the recordings"),
        ("file,lights_off\na,22:45\na.edf,23:00\n", "line 3 lists 'a.edf' again"),
    ],
)
def test_a_manifest_that_could_mislead_is_refused(nights, tmp_path, content, message):
    (tmp_path / "lights.csv").write_text(content)
    with pytest.raises(UserError, match=message):
        score(nights, manifest=tmp_path / "lights.csv")
