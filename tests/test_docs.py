"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from tests.io.scans import small_64d

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    signals, bvals, bvecs = small_64d()
    for name, values in (("dwi", signals), ("mask", np.ones(signals.shape[:3], np.uint8))):
        nib.save(nib.Nifti1Image(values, np.diag([-2.0, 2, 2, 1])), f"{name}.nii.gz")
    np.savetxt("dwi.bval", bvals[None])
    np.savetxt("dwi.bvec", bvecs.T)
    assert cli("reconstruct", "dwi.nii.gz", "-o", "fod.nii.gz")[0] == 0
    names = {}  # as in a notebook, an example may use what those before it made
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
            continue
        for program, *words in (shlex.split(line, comments=True) for line in code.splitlines()):
            status, _, error = cli(*words)
            assert (program, status) == ("odfviewer", 0), (words, error)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, section in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if section:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []
