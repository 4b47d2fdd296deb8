import json
from html.parser import HTMLParser

import numpy as np
import pytest

from fmidas import InputError, book

X = np.array([0.0, 1.0, 4.0])
LINES = np.arange(18.0).reshape(2, 3, 3) ** 1.5


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)
        self.frames = json.loads(self.having("data-frames")[0]["data-frames"])

    def handle_starttag(self, tag, attributes):
        self.tags.append({"tag": tag, **dict(attributes)})

    def handle_data(self, data):
        self.texts.append(data)

    def having(self, attribute):
        return [tag for tag in self.tags if attribute in tag]


@pytest.fixture
def draw(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: shown.append(bundle))

    def draw(**changes):
        options = {
            "x": X,
            "lines": LINES,
            "controls": {"Row": ["a", "b"], "Column": ["c", "d", "e"]},
            "readouts": [["ac", "ad", "ae"], ["bc", "bd", "be"]],
            "reference": LINES[0, 0],
            "xticks": {0: "none", 4: "four"},
        }
        words = dict.fromkeys(("xlabel", "ylabel", "caption", "alt"), "words")
        book.slider(**options | words | changes)
        return Page(shown.pop()["text/html"])

    return draw


def points(path):
    steps = np.array(path[1:].replace("l0 0", "").split(), dtype=float).reshape(-1, 2)
    return steps.cumsum(axis=0)


def test_every_frame_reads_as_its_line_on_the_axis(draw):
    page = draw(band=(LINES - 2, LINES + 5))
    ticks = [t["style"] for t in page.tags if t.get("class") == "y"]
    heights = [4 * float(style.removeprefix("top:").rstrip("%")) for style in ticks]
    values = [float(text) for text in page.texts if text.lstrip("-").isdigit()]
    on_axis = np.polynomial.Polynomial.fit(heights, values, 1)
    assert on_axis(0) > on_axis(400)
    for (band, line), truth in zip(page.frames["paths"], LINES.reshape(6, 3), strict=True):
        assert points(line)[:, 0].tolist() == [0, 100, 400]
        assert on_axis(points(line)[:, 1]) == pytest.approx(truth, abs=0.2)
        edges = [*(truth - 2), *(truth + 5)[::-1]]
        assert on_axis(points(band)[:, 1]) == pytest.approx(edges, abs=0.2)


def test_the_first_view_needs_no_script(draw):
    page = draw(start=(1, 1))
    assert [tag["value"] for tag in page.having("value")] == ["1", "1"]
    assert [tag["d"] for tag in page.having("data-part")] == page.frames["paths"][4]
    assert "bd" in page.texts and page.frames["readouts"][4] == "bd"


def test_nan_hides_a_point(draw):
    paths = draw(lines=np.where(LINES < 8, np.nan, LINES)).frames["paths"]
    assert paths[0][1] == "" and points(paths[1][1])[:, 0].tolist() == [100, 400]


def test_labels_stay_text(draw):
    label = '"><b>pay & perks'
    words = dict.fromkeys(("xlabel", "ylabel", "caption", "alt"), label)
    controls = {label: [label, "b"], "Column": ["c", "d", "e"]}
    page = draw(controls=controls, readouts=np.full((2, 3), label), xticks={1: label}, **words)
    assert "b" not in [tag["tag"] for tag in page.tags]
    assert page.texts.count(label) == 7 and page.frames["labels"][0][0] == label


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": X[::-1]}, "ascending"),
        ({"lines": LINES[0]}, r"shape \(2, 3, 3\)"),
        ({"start": (0, 3)}, "start is"),
        ({"lines": LINES + np.inf}, "finite"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused(draw, change, message):
    with pytest.raises(InputError, match=message):
        draw(**change)
