"""The quick way of saving, against matplotlib's own."""

import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

from epipipe.figures import saving
from epipipe.figures.labels import tick_text
from epipipe.figures.style import Drawing, entry, legend, panels, styled
from epipipe.language.catalogue import writing_in


def sample(with_image=False):
    figure, (left, right) = panels(2)
    x = np.linspace(0, 3, 40)
    left.plot(x, np.sin(x), "o--", label=r"$\dfrac{\beta S}{N}$, é à Ω")
    left.fill_between(x, 0, np.cos(x), alpha=0.4)
    left.set(ylim=(0, 0.8), ylabel=r"$\mathcal{R}_0$ at rest")
    heights = np.add.outer(x, x)
    figure.colorbar(right.imshow(heights) if with_image else right.contourf(x, x, heights))
    legend(figure, [left])
    return figure


def pixels(path):
    if path.suffix == ".pdf":
        pdftoppm = shutil.which("pdftoppm") or pytest.skip("pdftoppm is not installed")
        drawn = subprocess.run([pdftoppm, "-r", "180", "-png", "-singlefile", path, path], capture_output=True)
        assert (drawn.returncode, drawn.stderr) == (0, b"")
        path = path.with_suffix(".pdf.png")
    return np.asarray(Image.open(path).convert("RGB"), float)


@pytest.mark.parametrize("with_image", [False, True])
def test_png_and_pdf_look_as_matplotlib_saves_them(tmp_path, with_image):
    with styled():
        saving.save(Drawing(entry("ours"), sample(with_image), {}), tmp_path, ["pdf", "png"])
        figure = sample(with_image)
        figure.savefig(tmp_path / "theirs.png")
        figure.set_layout_engine(None)
        figure.savefig(tmp_path / "theirs.pdf")
    assert np.array_equal(pixels(tmp_path / "ours.png"), pixels(tmp_path / "theirs.png"))
    # Text may stand a fraction of a point elsewhere, so the pictures are compared in squares of 4 points.
    difference = pixels(tmp_path / "ours.pdf") - pixels(tmp_path / "theirs.pdf")
    squares = difference[:420, :1130].reshape(42, 10, 113, 10, 3).mean(axis=(1, 3))
    assert np.abs(squares).max() < 40


def test_files_are_the_same_after_other_figures_and_keep_their_text(tmp_path):
    formats = ["pdf", "png", "svg"]
    for name in ("first", "second"):
        with styled():
            saving.save(Drawing(entry(name), sample(), {}), tmp_path, formats)
        saving.warm_up()
    for suffix in formats:
        assert (tmp_path / f"first.{suffix}").read_bytes() == (tmp_path / f"second.{suffix}").read_bytes()
    pdftotext = shutil.which("pdftotext") or pytest.skip("pdftotext is not installed")
    text = subprocess.check_output([pdftotext, tmp_path / "first.pdf", "-"], encoding="utf-8")
    assert "éàΩ" in text.replace(" ", "")


def test_ticks_follow_the_language():
    values = (0.25, -1.5e-7, 1e6, 0)
    assert [tick_text(value) for value in values] == ["0.25", "−1.5×10⁻⁷", "10⁶", "0"]
    with writing_in("id"):
        assert [tick_text(value) for value in values] == ["0,25", "−1,5×10⁻⁷", "10⁶", "0"]
