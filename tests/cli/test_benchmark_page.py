"""What `./run bench all` makes of its measurements."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

from benchmarks import page, results
from benchmarks.contender import Contender


def timed(name, seconds):
    return Contender(name, [], Path("none"), [seconds], 1234, [0.5])


def test_the_page_keeps_its_text_and_shows_losses(vdbtools, monkeypatch):
    shutil.copy(page.PAGE, "page.md")
    monkeypatch.setattr(page, "PAGE", Path("page.md"))
    monkeypatch.setattr(page, "CHART", Path("chart.svg"))
    monkeypatch.setenv(results.VARIABLE, "rows.jsonl")
    results.add_race("a <win>", timed("ours", 2), timed("slow", 20))
    results.add_race("a loss", timed("ours", 2), timed("quick", 1), "1 / 2")
    results.add_scaling("a job", timed("one", 9), timed("two", 5), None)
    results.add_accuracy("a ball", "volume", "0.1 %")
    page.write_page([json.loads(line) for line in Path("rows.jsonl").read_text().splitlines()], "A machine.")

    text = Path("page.md").read_text()
    assert "| a <win> | slow | 2.00 / 20.0 | 10.0 | 1,234 / 1,234 | 25 % |  |" in text
    assert "| a loss | quick | 2.00 / 1.00 | **0.50** | 1,234 / 1,234 | 25 % | 1 / 2 |" in text
    assert "| a job | 9.00 | 5.00 | 1.80 | 1,234 | 10 % |  |  |" in text
    assert "| a ball | volume | 0.1 % |" in text
    assert "## Method" in text and "Manifold, " not in text
    assert "a <win>: slow" in ElementTree.parse("chart.svg").getroot().itertext()
