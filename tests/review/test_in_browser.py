"""The review page in a real Chromium, against the real command."""

import os
import resource
import socket
from functools import partial

import pytest
from helpers import write_night
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

from benchmarks.browser import CURE, find_chromium, reviewing, start_chromium
from vigilab.cli import main
from vigilab.labels.review_log import read_log
from vigilab.scoring import score

pytestmark = pytest.mark.skipif(
    not find_chromium() and not os.environ.get("VIGILAB_TESTS_NEED_CHROMIUM"), reason=CURE
)
INK = """
const canvas = document.getElementById("traces");
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
const rows = new Set();
for (let i = 0; i < data.length / 3; i += 4) {
  const isBlack = data[i + 3] > 200 && data[i] < 40;
  if (isBlack && (i / 4) % canvas.width > 300) rows.add(Math.floor(i / 4 / canvas.width));
}
return rows.size;
"""


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, address):
        self.browser.switch_to.new_window("tab")
        self.browser.get(address)
        self.shows("progress", "reviewed")
        return self.browser.current_window_handle

    def text(self, name):
        return self.browser.find_element("id", name).text

    def wait(self, is_so):
        WebDriverWait(self.browser, 60, 0.02).until(lambda _: is_so())

    def shows(self, name, text):
        self.wait(lambda: text in self.text(name))

    def press(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def ink(self):
        """Return how many rows of pixels the first trace covers."""
        canvas = self.browser.find_element("id", "traces")
        self.wait(lambda: canvas.get_attribute("data-window").isdecimal())
        return self.browser.execute_script(INK)


@pytest.fixture
def page():
    with start_chromium(*find_chromium()) as browser:
        yield Page(browser)


def on_disk(out):
    return {int(one.onset_s // 30): one.stage for one in read_log(out / "a.review.jsonl").stages}


def test_a_night_is_reviewed_from_the_keyboard(night, page, tmp_path):
    scored, out = score(night), tmp_path / "out"
    with reviewing(night, "--out", out, "--port", 0, "--reviewer", "<i>A") as (server, address):
        first_tab = page.open(address)
        ink = page.ink()
        page.press(Keys.DOWN, Keys.DOWN)
        assert 0.35 * ink < page.ink() < 0.65 * ink

        page.press("w123r", Keys.ENTER, "x", "2", "z")
        page.shows("place", "Window 8 of 20, 00:01:30")
        page.press("l", Keys.END, Keys.LEFT, "k")
        page.shows("lights", "to 00:07:30")
        expected = dict(enumerate(["W", "N1", "N2", "N3", "REM", scored.predicted[5], "?"]))
        assert (page.text("saved"), on_disk(out)) == ("All saved", expected)
        assert page.text("progress").startswith("7 of 20 (35%)")
        assert "Time in bed (min) 6.0" in page.text("statistics")

        page.press(Keys.HOME, Keys.RIGHT)
        assert (page.text("stage"), page.text("labeller")) == ("N1", "by <i>A")
        doubt = page.browser.execute_script(
            "return (await (await fetch('description')).json()).doubt"
        )
        most_doubtful = sorted(range(7, 20), key=lambda window: -doubt[window])[:2]
        unseen = min({10, 11, 12} - set(most_doubtful))
        for window in most_doubtful:
            page.press("d")
            assert page.text("place").startswith(f"Window {window + 1} of")

        assert page.text("stage") == scored.predicted[window]
        page.press("b", Keys.ENTER)
        assert "hidden" in page.text("message")
        assert not any(page.text(name).strip() for name in ("stage", "probabilities", "statistics"))
        page.press("3", Keys.HOME, Keys.PAGE_DOWN, *[Keys.RIGHT] * (unseen - 10), "2", "z")
        page.wait(lambda: len(read_log(out / "a.review.jsonl").decisions) == 14)
        after_seeing, blind, _ = read_log(out / "a.review.jsonl").decisions[-3:]
        assert (after_seeing.blind, blind.blind) == (False, True)

        overview = page.browser.find_element("id", "overview")
        ActionChains(page.browser).click(overview).perform()
        assert page.text("place").startswith("Window 10 of")

        # A second tab's decisions reach the first, and undo outlives the page.
        page.open(address)
        page.browser.find_element("id", "reviewer").send_keys("B", Keys.ENTER)
        page.open(address)
        page.press(Keys.HOME, "r")
        page.browser.find_element("id", "reviewer").send_keys(Keys.END, Keys.BACKSPACE, Keys.ENTER)
        page.press("z")
        page.shows("progress", "7 of 20")
        page.browser.switch_to.window(first_tab)
        page.press(Keys.HOME)
        page.shows("stage", "REM")
        assert page.text("labeller") == "by <i>AB"
        assert on_disk(out) == expected | {0: "REM"}
        assert not [
            entry for entry in page.browser.get_log("browser") if entry["level"] == "SEVERE"
        ]
        server.terminate()
        assert server.wait(60) == 0
    assert (out / "a.reviewed.txt").read_text().split()[:3] == ["REM", "N1", "N2"]


def test_a_full_disk_a_killed_server_and_a_closed_tab_lose_nothing(night, page, tmp_path):
    out = tmp_path / "out"
    main(["score", str(night), "--out", str(out)])
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = (night, "--out", out, "--port", listener.getsockname()[1])
    room_for_two = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (800, 800))
    with reviewing(*arguments, preexec_fn=room_for_two) as (server, address):
        page.open(address)
        page.press("w1234")
        page.shows("failure", "NOT SAVED: 2 decisions")
        assert "disk seems full" in page.text("failure")
        assert (page.text("saved"), on_disk(out)) == ("NOT SAVED", {0: "W", 1: "N1"})
        server.kill()
        page.shows("failure", "does not answer")
    page.browser.close()
    page.browser.switch_to.window(page.browser.window_handles[0])
    with reviewing(*arguments) as (_, address):
        page.open(address)
        page.shows("progress", "4 of 20")
        assert on_disk(out) == {0: "W", 1: "N1", 2: "N2", 3: "N3"}
        page.wait((out / "a.reviewed.csv").exists)


def test_a_folders_names_stay_text_and_a_nights_page_fits_a_phone(page, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    for stem in (name, "b"):
        write_night(tmp_path / "nights", stem)
    with reviewing(tmp_path / "nights", "--out", tmp_path / "out", "--port", 0) as (_, address):
        page.browser.get(address)
        page.shows("nights", f"{name} 0 of 10 (0%)")
        page.browser.find_element("link text", name).click()
        page.shows("name", name)
        phone = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}
        page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        page.browser.get(page.browser.current_url + "report")
        shrinkage = (
            "const { width, naturalWidth } = document.images[0]; return width / naturalWidth"
        )
        assert page.browser.execute_script(shrinkage) > 0.95
        assert page.browser.execute_script("return document.documentElement.scrollWidth") == 375
