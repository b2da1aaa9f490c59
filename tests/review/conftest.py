import itertools

import pytest
from helpers import noise, write_edf

from vigilab.review.app import create_app
from vigilab.review.preparing import nights_to_review
from vigilab.review.study import Settings, Study


@pytest.fixture
def night(tmp_path):
    """Twenty windows of EEG, EOG and EMG, from 23:58."""
    labels = ("C4-M1", "E1-M2", "Chin")
    signals = {label: noise(600, seed=seed) for seed, label in enumerate(labels)}
    return write_edf(tmp_path / "nights" / "a.edf", signals)


class Desk:
    """The server's side of a review, used as the page uses it."""

    ids = itertools.count()

    def __init__(self, *arguments, out, **options):
        stems, errors = nights_to_review(list(map(str, arguments)), out, **options)
        self.study = Study(out, stems, errors, Settings())
        self.study.write_soon = lambda key: None  # a test says when, by `finish`
        self.client = create_app(self.study, "token").test_client()
        self.root = f"/token/nights/{next(iter(self.study.stems))}"

    def get(self, name):
        return self.client.get(f"{self.root}/{name}")

    def send(self, **content):
        content = {"id": f"id {next(self.ids)}", "reviewer": "A"} | content
        return self.client.post(f"{self.root}/decisions", json=content)

    def decide(self, stages, **content):
        for window, stage in stages.items():
            answer = self.send(onset_s=30 * window, stage=stage, **content)
            assert answer.status_code == 200, answer.text
        return self

    def decided(self):
        return {int(w): one["stage"] for w, one in self.get("state").json["decided"].items()}

    def finish(self):
        self.study.write_all()
        assert not self.study.write_errors


@pytest.fixture
def open_desk(tmp_path):
    return lambda *arguments, **options: Desk(*arguments, out=tmp_path / "out", **options)
