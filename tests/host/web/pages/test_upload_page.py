"""The Upload tab and the result, in Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

from eegscreen.model import load_model
from eegscreen.synthetic import synthetic_eeg
from eegscreen.web import uploads
from support.page import assert_shows, button, fits_width, printed_pages, result, upload

pytestmark = pytest.mark.browser


def named(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


class TestWithTheReferenceModel:
    @pytest.fixture
    def model(self):
        return load_model(None)

    def test_pooled_real_recordings_give_the_numbers_of_predict(self, page, shared, cli, model):
        files = [shared / "data/eegmat" / f"Subject00_{n}.edf" for n in (1, 2)]
        page.set_viewport_size({"width": 768, "height": 1024})
        upload(page, files)
        sheet = result(page)
        [pooled] = cli("predict", *files, "--pool", "--explain", "--json").json
        assert_shows(sheet, pooled)
        singles = cli("predict", *files, "--json").json
        names = [*(file.name for file in files), "Pooled"]
        for name, one in zip(names, [*singles, pooled], strict=True):
            cells = sheet.get_by_role("row", name=name).get_by_role("cell")
            verdict = one["verdict"].replace("_", " ").capitalize()
            numbers = [f"{one['probability']:.3f}", f"{one['clean_seconds']} of "]
            expect(cells).to_contain_text([verdict, *numbers])
        expect(sheet.get_by_role("heading", level=2)).to_be_focused()
        expect(page.get_by_label("Channel")).to_have_count(2)
        expect(page.get_by_label("Channel").last).to_be_hidden()
        assert fits_width(page)

        assert model.warnings
        for warning in model.warnings:
            expect(sheet).to_contain_text(warning["message"])
        hit, alarm = model.metrics["sensitivity"], 1 - model.metrics["specificity"]
        for share in (0.01, 0.3):
            sheet.get_by_label("Prevalence").select_option(label=f"{share:.0%}")
            patients = int(sheet.locator(".meaning b").first.inner_text().removeprefix("about "))
            bayes = hit * share / (hit * share + alarm * (1 - share))
            assert patients == pytest.approx(1000 * bayes, abs=0.55)


def test_damaged_upload_is_named_and_leaves_no_earlier_result_on_show(page, recording):
    upload(page, recording)
    result(page)
    content = recording.read_bytes()
    upload(page, [named("whole.edf", content), named("<b>cut</b>.edf", content[:300])])
    alert = page.locator("#upload .alert")
    expect(alert).to_contain_text("<b>cut</b>.edf ")
    assert alert.inner_text().startswith("<b>cut</b>.edf ")
    assert page.locator("#upload b").count() == 0
    expect(page.get_by_role("article")).to_have_count(0)


@pytest.mark.sweep
def test_rate_and_channel_are_asked_for_only_when_needed(page, tmp_path, recording, predict):
    table = tmp_path / "bare.csv"
    columns = [synthetic_eeg(np.random.default_rng(n), sfreq=200) for n in (1, 2)]
    np.savetxt(table, np.transpose(columns), "%.2f", ",", header="F7,F8", comments="")
    form = page.locator("#upload")
    fields = {"Channel": "F8", "Sampling rate": "200"}
    upload(page, table)
    for label, answer in fields.items():
        expect(form.get_by_label(label)).to_be_focused()
        expect(form.locator(".alert")).to_contain_text(f"under “{label}”")
        page.keyboard.type(f"{answer}\n")
    assert_shows(result(page), *predict(table, "--rate", 200, "--channel", "F8"))
    expect(form.get_by_label("Unit")).to_be_hidden()

    upload(page, recording)
    assert_shows(result(page), *predict(recording))
    for label in fields:
        expect(form.get_by_label(label)).to_be_hidden()


@pytest.mark.sweep
def test_the_most_recordings_with_markup_for_names_show_as_text_and_print_on_one_page(
    page, manifest
):
    contents = [file.read_bytes() for file in sorted(manifest.parent.glob("*.edf"))]
    names = [f"<img src=x onerror=alert({n})>.edf" for n in range(uploads.MAX_FILES + 1)]
    files = [named(name, contents[n % len(contents)]) for n, name in enumerate(names)]
    upload(page, files)
    expect(page.locator("#upload .alert")).to_contain_text(f"at most {uploads.MAX_FILES} files")
    page.get_by_label("Recordings of one person").set_input_files(files[:-1])
    button(page, "Score").click()
    sheet = result(page)
    expect(sheet.get_by_role("rowheader")).to_have_text([*names[:-1], "Pooled"])
    expect(sheet).to_contain_text(f"{names[-2]} repeats an earlier recording")
    assert page.locator("main img").count() == 0
    assert [printed_pages(page, paper) for paper in ("A4", "Letter")] == [1, 1]
