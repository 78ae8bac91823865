"""The report, in a real browser."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import msjax
from msjax._report.page import clock, render_page, span

from edf_files import annotation, montage, write
from locations import DETECTOR

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def visit():
    """Open a file. The page may raise no error, show no dialog and ask for nothing else."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, troubles = browser.new_page(offline=True), []
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: (troubles.append(dialog), dialog.dismiss()))
        page.on("console", lambda message: troubles.append(message.text))
        page.on("request", lambda r: r.is_navigation_request() or troubles.append(r.url))
        yield lambda path: page.goto(path.as_uri()) and page
        browser.close()
    assert not troubles


def test_the_page_shows_an_episodes_signals_and_keeps_text_as_text(signals, visit, cli, tmp_path):
    notes = [annotation(30, 6, "MSE"), annotation(1, 1, f"</script>{MARKUP}")]
    labels = ("</script><b>", "E1", "E2")
    path = write(tmp_path / f"{MARKUP}.edf", montage(signals, labels), annotations=notes)
    cli(
        "score",
        path,
        "--channel",
        f"O1={labels[0]}",
        "--model",
        DETECTOR,
        "--out",
        tmp_path / "out",
    )
    page = visit(tmp_path / f"out/{MARKUP}.report.html")

    assert "trained on simulated data" in page.locator("body > :first-child").inner_text()
    assert MARKUP in page.locator("h1").inner_text()
    assert MARKUP in page.locator("#warnings").inner_text()
    assert page.locator("img").evaluate_all("all => all.map(i => i.naturalWidth)") == [1200]
    assert page.locator(".band").count() == 2
    row = page.locator("tr.episode", has_text="MSE").first
    row.click()
    assert page.locator(".trace polyline").count() == 3
    assert {"50 µV", "1 s", "O1: </script><b>"} <= set(
        page.locator(".trace text").all_text_contents()
    )
    assert page.pdf().startswith(b"%PDF")
    row.click()
    assert page.locator(".trace").count() == 0
    page.locator("[data-episode]").last.click()
    assert page.locator("tr.episode").last.get_attribute("aria-expanded") == "true"


@pytest.mark.parametrize(("count", "duration"), [(200, 11), (800, 2)])
def test_forty_minutes_stay_under_10_mb_with_every_trace(count, duration, signals, detector):
    long = msjax.Recording.from_arrays({k: np.resize(x, 480_000) for k, x in signals.items()}, 200)
    scoring = detector.score(long, both_sides=True)
    events = [msjax.Event(n * 2400 / count, duration, "MSE", 0.9, "left") for n in range(count)]
    page = render_page(scoring, events, scoring.summary(), None)
    assert len(page.encode()) < 10e6
    assert page.count('"tenths"') >= min(count, 500)


def test_times_in_words():
    assert [clock(59.96, 1), clock(3725), span(119.5), span(3661)] == [
        "1:00.0",
        "1:02:05",
        "119.5 s",
        "1 h 1 min 1 s",
    ]
