"""The interactive figures, opened from files and worked by keyboard. What they draw is compared with the library."""

import os
from functools import cache
from pathlib import Path

import jupytext
import numpy as np
import pandas as pd
import pytest

import remcompanion as rc
from rembook import measures

ROOT = Path(__file__).resolve().parents[1]
# To check the pages that `remcompanion run` wrote, name their folder in this variable.
CHAPTERS = Path(os.environ.get("CHECKED_CHAPTERS", ROOT / "_build" / "html" / "notebooks")).resolve()
PLAYER, EXPLORER = "01_introduction", "04a_explorer"
SCREENS = {"laptop": {"width": 1280, "height": 800}, "phone": {"width": 375, "height": 667}}
on_each_screen = pytest.mark.parametrize("screen", SCREENS)
on_each_page = pytest.mark.parametrize("chapter", [PLAYER, EXPLORER])


def opened(tab, chapter, screen="laptop"):
    tab.set_viewport_size(SCREENS[screen])
    tab.goto((CHAPTERS / f"{chapter}.html").as_uri())
    box = tab.locator("figure > .interactive.ready")
    box.wait_for()
    return box


def traces(box, panel):
    return box.locator(".js-plotly-plot").nth(panel).evaluate("plot => plot.data")


@cache
def library_scores(protocol, events, group, threshold, level, alpha):
    """From each fit's selections, where the page averages the cells of the tables."""
    study = rc.load_study(protocol).subset(designs="dependent", events=events)
    cutoffs, method = {"threshold": threshold, "level": level, "alpha": alpha}, ["model", "criterion"]
    scores = study.scores("mcc", "fdr", "distance", **cutoffs).query("group == @group")
    table = scores.groupby([*method, "metric"])["score"].mean().unstack()
    real = study.selections(**cutoffs).query("group == @group and truth != 0")
    table["tdr"] = real.groupby(method)["selected"].mean()
    return table.set_axis([measures.method_label(each) for each in table.index])


def assert_scores(box, state):
    labels = box.locator(".js-plotly-plot").first.locator(".ytick text").all_text_contents()
    expected = library_scores(**state).reindex(labels)[["tdr", "mcc", "fdr", "distance"]]
    table = np.hstack([np.array(trace["z"], float) for trace in traces(box, 0)])
    np.testing.assert_allclose(table, expected, atol=0.00501)
    written = [text for text in box.locator(".heatmap-label text").all_text_contents() if text]
    assert sorted(float(text.replace("−", "-")) for text in written) == sorted(table[~np.isnan(table)])
    dots = {trace["name"]: trace["x"] + trace["y"] for trace in traces(box, 1)[: len(labels)]}
    plane = np.array([dots[label] for label in labels], float)
    np.testing.assert_allclose(plane, expected[["fdr", "tdr"]], atol=0.00501)


@on_each_page
def test_the_controls_say_what_is_drawn_after_going_back(tab, chapter):
    def shown():
        controls = box.locator("select, input").evaluate_all("all => all.map(control => control.value)")
        return tuple(controls), box.locator(".status").inner_text(), str(traces(box, 0))

    box = opened(tab, chapter)
    first = shown()
    for control in box.locator("select, input").all():
        control.press("ArrowDown")
    changed = shown()
    assert all(one != other for one, other in zip(first, changed, strict=True))
    tab.goto((CHAPTERS / "02_methodology.html").as_uri())
    tab.go_back()
    box.wait_for()
    tab.wait_for_timeout(500)  # a browser fills in forms after the page has loaded
    assert shown() in (first, changed)


@on_each_screen
def test_the_scores_follow_every_control(tab, screen):
    box = opened(tab, EXPLORER, screen)
    state = {"protocol": "paper", "events": 200, "group": "endogenous"}
    state |= {"threshold": 0.1, "level": 0.95, "alpha": 0.05}
    assert_scores(box, state)
    for label, key, change, reading in [
        ("Threshold", "ArrowRight", {"threshold": 0.15}, "0.15"),
        ("Interval", "ArrowLeft", {"level": 0.9}, "90%"),
        ("p-value below", "End", {"alpha": 0.001}, "0.001"),
        ("Events", "ArrowDown", {"events": 400}, None),
        ("Terms", "ArrowDown", {"group": "exogenous"}, None),
        ("Protocol", "ArrowDown", {"protocol": "corrected"}, None),
    ]:
        control = box.get_by_label(label, exact=True)
        control.press(key)
        state |= change
        assert_scores(box, state)
        assert control.get_attribute("aria-valuetext") == reading
    assert tab.faults == []


@pytest.fixture(scope="module")
def crew():
    """The events and their rates, from the cells that the chapter shows."""
    names = {}
    for cell in jupytext.read(ROOT / "notebooks" / f"{PLAYER}.py").cells:
        if "player.show(" in cell.source:
            return names["opening"], names["rates"]
        if {"parameters", "show-input"} & set(cell.metadata.get("tags", [])):
            exec(cell.source, names)
    pytest.fail("The chapter has no player.")


def assert_event(box, crew, number):
    events, rates = crew
    event, now = events.iloc[number - 1 : number], rates[rates["step"] == number]
    expected = now.pivot_table("rate", "sender", "receiver")
    sender, receiver = (expected.index.get_loc(str(event[end].item())) for end in ("sender", "receiver"))
    (past, coming), (grid, ring) = traces(box, 0), traces(box, 1)
    np.testing.assert_allclose(np.array(grid["z"], float), np.log10(expected), atol=0.00501)
    assert (ring["y"], ring["x"]) == ([sender], [receiver])
    assert (coming["x"][0], coming["y"][:2]) == (number, [sender, receiver])
    assert pd.Series([0, *past["x"]]).max() == number - 1
    status = box.locator(".status").inner_text()
    assert f"{event['sender'].item()} → {event['receiver'].item()}." in status
    chance = expected.iloc[sender, receiver] / now["rate"].sum()
    assert f"{max(chance, 0.001):.1%}" in status


@on_each_screen
def test_the_rates_follow_the_slider(tab, crew, screen):
    box = opened(tab, PLAYER, screen)
    for key, number in [("Home", 1), ("ArrowRight", 2), ("End", len(crew[0]))]:
        box.get_by_label("Next event").press(key)
        assert_event(box, crew, number)
    assert tab.faults == []


@on_each_screen
def test_the_history_plays_pauses_and_ends(tab, crew, screen):
    box = opened(tab, PLAYER, screen)
    slider, button = box.get_by_label("Next event"), box.get_by_role("button")
    start = int(slider.input_value())
    button.press("Enter")
    tab.wait_for_function("start => document.querySelector('input[name=event]').value > start + 1", arg=start)
    assert button.inner_text() == "Pause"
    button.press("Space")
    paused = int(slider.input_value())
    tab.wait_for_timeout(1500)
    assert_event(box, crew, paused + 1)
    slider.press("End")
    slider.press("ArrowLeft")
    button.click()
    box.get_by_role("button", name="Play").wait_for()
    assert_event(box, crew, len(crew[0]))
    assert tab.faults == []


@on_each_page
def test_the_figure_fits_when_the_window_narrows(tab, chapter):
    box = opened(tab, chapter)
    tab.set_viewport_size(SCREENS["phone"])
    parts = "[...document.querySelectorAll('.interactive :is(.main-svg, input, select, button)')]"
    tab.wait_for_function(f"{parts}.every(part => part.getBoundingClientRect().right <= innerWidth)")
    assert box.locator(".main-svg").first.bounding_box()["width"] > 280


@on_each_page
def test_print_has_the_still_figure_and_the_screen_does_not(tab, chapter):
    box = opened(tab, chapter)
    still, caption = (tab.locator(f"figure:has(.interactive) {part}") for part in ("img", "figcaption"))
    assert (box.is_visible(), still.is_visible(), caption.is_visible()) == (True, False, True)
    tab.emulate_media(media="print")
    assert (box.is_visible(), still.is_visible(), caption.is_visible()) == (False, True, True)


@on_each_page
def test_the_still_figure_shows_without_javascript(browser, chapter):
    with browser.new_context(java_script_enabled=False, offline=True) as context:
        tab = context.new_page()
        tab.goto((CHAPTERS / f"{chapter}.html").as_uri())
        figure = tab.locator(f"#{tab.locator('.interactive').get_attribute('data-still')}")
        assert figure.locator("img").bounding_box()["height"] > 100
        assert len(figure.locator("img").get_attribute("alt")) > 40
        assert figure.locator("figcaption").is_visible()
        assert tab.locator(".interactive").inner_text() == ""


def test_only_the_pages_that_need_plotly_load_it():
    pages = {path.stem: path.read_text(encoding="utf-8") for path in CHAPTERS.glob("*.html")}
    assert {name for name, text in pages.items() if "plotly.min.js" in text} == {PLAYER, EXPLORER}
