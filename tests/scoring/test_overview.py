"""The page's own drawing of a night, against the matplotlib figure of the same."""

import base64
import io
import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import NIGHT, noise, write_night
from PIL import Image

from vigilab.scoring import score
from vigilab.scoring.night_page import night_page, overview
from vigilab.scoring.overview import svg

pytestmark = pytest.mark.draws_plots

NUMBER = r"[\d.]+"


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    path = write_night(tmp_path_factory.mktemp("night"), "a", NIGHT * 4)
    found = score(path, hypnogram=path.with_suffix(".txt"), lights_off=120)
    gap = np.isin(np.arange(40), (20, 21))
    return replace(found, empty=gap, flags=found.flags | {"flat": gap})


def drawn(scored, tag, **attributes):
    root = ElementTree.fromstring(night_page(scored).items[0].svg)
    return [e for e in root.iterfind(f".//{{*}}{tag}") if attributes.items() <= e.attrib.items()]


def windows_at(x):
    return round(40 * (float(x) - svg.WIDE.left) / (svg.WIDE.right - svg.WIDE.left))


def test_the_hypnograms_read_back_as_their_stages(scored):
    names = {float(e.get("y")): e.text for e in drawn(scored, "text", **{"text-anchor": "end"})}
    paths = drawn(scored, "path", **{"class": "stages"})
    for path, stages in zip(paths, (scored.expert, scored.usable), strict=True):
        read = [None] * 40
        for left, y, right in re.findall(f"({NUMBER}) ({NUMBER})H({NUMBER})", path.get("d")):
            for window in range(windows_at(left), windows_at(right)):
                read[window] = names[float(y)]
        assert read == [stage if stage in scored.card.classes else None for stage in stages]
    assert [path.get("d").count("M") for path in paths] == [1, 2]


def test_probabilities_flags_and_lights_lie_where_they_belong(scored):
    paths = drawn(scored, "path", **{"class": "total"})[::-1]
    tops = np.array([re.findall(f"V({NUMBER})", path.get("d")) for path in paths], float).T
    totals = (tops[-1] - tops[:-1]) / (tops[-1, -1] - tops[0, -1])
    np.testing.assert_allclose(totals, scored.probabilities.cumsum(axis=1), atol=0.002)

    def span(bar):
        return windows_at(bar.get("x")), windows_at(float(bar.get("x")) + float(bar.get("width")))

    assert span(drawn(scored, "rect", **{"class": "flag"})[0]) == (20, 22)
    assert [span(bar) for bar in drawn(scored, "rect", opacity="0.3")] == [(0, 4)] * 2


def test_the_spectrogram_and_the_clock_are_the_figures(scored):
    png = base64.b64decode(drawn(scored, "image")[0].get("href").split(",")[1])
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), float)[::-1]
    axes = overview(scored).axes
    (image,) = axes[3].images
    expected = image.to_rgba(image.get_array())
    expected[expected[..., 3] == 0] = 1
    assert np.abs(pixels - 255 * expected[..., :3]).max() < 20
    assert (pixels[:, 20:22] == 255).all()
    clock = {e.text: windows_at(e.get("x")) for e in drawn(scored, "text") if ":" in (e.text or "")}
    ticks = zip(axes[4].get_xticklabels(), axes[4].get_xticks(), strict=True)
    assert clock == {text.get_text(): round(120 * hours) for text, hours in ticks}


def test_any_name_stays_text_and_the_plot_still_has_a_figure(scored):
    named = replace(scored, name="<b>&\x01.edf")
    assert drawn(named, "text")[0].text.startswith("<b>&\N{REPLACEMENT CHARACTER}.edf, by starter")
    plot = night_page(scored).items[0]
    assert plot.figure.get_suptitle().startswith("a.edf, by starter")
    plot.figure.axes[0].set_title("mine")
    assert b"mine" in plot.svg
    assert replace(plot, caption="").rendered("png").startswith(b"\x89PNG")
    assert b">other<" in replace(night_page(scored), data_name="other").items[0].svg


def test_a_long_name_is_stamped_in_lines_above_the_panels(scored):
    name = "N" * 200 + ".edf"
    stamp = ElementTree.fromstring(night_page(replace(scored, name=name)).items[0].svg)[1]
    assert name in "".join(line.text for line in stamp)
    assert max(line.text.count("N") for line in stamp) <= svg.WIDE.width / 10
    top = min(
        float(bar.get("y")) for bar in drawn(replace(scored, name=name), "rect", opacity="0.3")
    )
    assert float(stamp[-1].get("y")) + 10 < top


@pytest.mark.parametrize("samples", [np.zeros(9000), noise(30)])
def test_a_flat_recording_and_a_single_window_are_drawn(samples):
    content = night_page(score(samples, rate=100)).items[0].svg.decode()
    assert "nan" not in re.sub('href="[^"]*"', "", content)
    assert "Hours from the start" in content


def test_a_spectrogram_of_one_power_is_not_drawn_as_empty(scored):
    level = replace(scored, windows=np.zeros_like(scored.windows))
    png = base64.b64decode(drawn(level, "image")[0].get("href").split(",")[1])
    is_white = (np.asarray(Image.open(io.BytesIO(png)).convert("RGB")) == 255).all(axis=(0, 2))
    assert (is_white == scored.empty).all()


def test_the_starters_page_needs_none_of_the_slow_libraries(tmp_path):
    script = "import sys; from vigilab.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    arguments = ["score", write_night(tmp_path, "a"), "--out", tmp_path / "out"]
    loaded = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True).split()
    assert (tmp_path / "out" / "a.html").exists()
    assert not {"matplotlib", "pandas", "scipy", "torch"} & {*loaded}
