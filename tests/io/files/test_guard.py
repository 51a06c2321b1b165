"""No writer replaces what it must not, and files that belong together land together."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import odfviewer
from odfviewer.cli.main import main
from odfviewer.core.errors import InputError
from odfviewer.io.files import partials
from odfviewer.io.files.atomic import output_group, write_json
from odfviewer.io.files.cells import tsv_line, unguarded
from odfviewer.io.images import write_image

WRITING_CALLS = {
    *("write_text", "write_bytes", "touch", "tofile", "to_filename", "savez", "savez_compressed", "savetxt", "savefig"),
    *("savemat", "imwrite", "copyfile", "copy2", "copytree", "rename", "symlink_to", "QSaveFile"),
}
# These write only to a temporary folder, or to the path that their caller has from `atomic_path`.
EXEMPT = {
    "io/files/atomic.py",
    "io/bitmaps.py",
    "io/layers/streamline_writing.py",  # its helpers get the path that `atomic_path` yields
    "io/formats/scanner/dicom_conversion.py",
    "render/volume/vtk_side/mesh_files.py",
}


def writes(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    owner = ast.unparse(getattr(call.func, "value", call.func))
    if name in ("open", "ZipFile", "GzipFile", "IGzipFile", "File", "memmap"):
        words = [*call.args[:2], *(word.value for word in call.keywords if word.arg == "mode")]
        modes = [word.value for word in words if isinstance(word, ast.Constant) and isinstance(word.value, str)]
        return any(set(mode) <= set("rwaxbt+") and set(mode) & set("wax+") for mode in modes)
    if name == "save":
        return bool(call.args) and owner != "saved"  # a painter's takes nothing, and `saved` holds checkpoints
    return name in WRITING_CALLS or (owner in ("os", "shutil") and name in ("replace", "move", "copy"))


def unguarded_writes(node):
    if isinstance(node, ast.With) and any("atomic_path(" in ast.unparse(item) for item in node.items):
        return []
    own = [node.lineno] if isinstance(node, ast.Call) and writes(node) else []
    return own + [line for child in ast.iter_child_nodes(node) for line in unguarded_writes(child)]


def test_every_writer_passes_the_guard():
    assert unguarded_writes(ast.parse("open(p, 'w')\nnib.save(i, p)\np.write_text('')\nopen(p)")) == [1, 2, 3]
    root = Path(odfviewer.__file__).parent
    found = {
        name: lines
        for path in root.rglob("*.py")
        if (name := path.relative_to(root).as_posix()) not in EXEMPT
        and (lines := unguarded_writes(ast.parse(path.read_text(encoding="utf-8"))))
    }
    assert not found, "Write within `with atomic_path(...)`."


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("fod.nii.gz", np.random.default_rng(0).normal(size=(3, 3, 2, 15)) + 3 * np.eye(15)[0], np.eye(4))
    return tmp_path


def refused(folder, capsys, words):
    before = contents(folder)
    assert main(words.split()) == 2
    assert contents(folder) == before
    return capsys.readouterr().err


def test_a_rerun_works_but_spares_its_input_under_any_name(folder, capsys):
    words = "maps fod.nii.gz --metrics gfa -o ."
    assert main(words.split()) == main(words.split()) == 0
    os.link("valid.nii.gz", "mask.nii.gz")
    assert "replace an input" in refused(folder, capsys, words + " --mask mask.nii.gz")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("gfa.nii.gz", "maps fod.nii.gz --metrics gfa -o ."),
        ("summary.csv", "compare fod.nii.gz fod.nii.gz -o ."),
        ("cohort.csv", "maps fod.nii.gz --regions fod.nii.gz -o ."),
        ("t1.nii", "reconstruct fod.nii.gz -o t1.nii"),
        ("dwi.bvec", "simulate -o ."),
    ],
)
def test_files_of_others_are_kept(folder, capsys, name, words):
    Path(name).write_text("theirs")
    assert "did not write" in refused(folder, capsys, words)


def test_simulate_replaces_its_own_phantom_but_no_scan_put_in_its_place(folder, capsys):
    assert main(["simulate", "-o", "."]) == main(["simulate", "-o", ".", "--seed", "3"]) == 0
    Path("dwi.nii.gz").write_text("theirs")
    assert "dwi.nii.gz" in refused(folder, capsys, "simulate -o .")


def test_no_writer_replaces_a_scan_or_a_protected_file(folder):
    Path("fod.bval").write_text("0")
    with pytest.raises(InputError, match="this scan"):
        write_image("fod.nii.gz", np.ones((2, 2, 2)), np.eye(4))
    Path("fod.bval").chmod(0o444)
    with pytest.raises(InputError, match="write-protected"):
        write_json("fod.bval", 1)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to("real")
    write_json(tmp_path / "link", 1)
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "1\n"


@pytest.mark.parametrize("failing", range(5))
def test_a_group_that_fails_while_it_lands_leaves_the_old_files(tmp_path, monkeypatch, failing):
    paths = [tmp_path / name for name in "abc"]
    for path in paths[1:]:
        write_json(path, "old")
    before, replace, calls = contents(tmp_path), Path.replace, iter(range(99))

    def flaky(source, target):
        if next(calls) == failing:
            raise OSError("full")
        return replace(source, target)

    def write():
        with output_group(paths):
            for path in paths:
                write_json(path, "new")

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(InputError, match="full"):
        write()
    assert contents(tmp_path) == before


@pytest.mark.skipif(sys.platform == "win32", reason="only age tells there")
def test_only_abandoned_partial_files_are_removed(tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    live = partials.partial_name("a.nii")
    old = [live, ".partial-notes.txt", ".partial-0123abcd.json"]
    for name in (*old, ".partial-89abcdef.json", live.replace(f"-{os.getpid()}-", f"-{ended.pid}-")):
        (tmp_path / name).touch()
    for name in old:
        os.utime(tmp_path / name, (0, 0))
    write_json(tmp_path / "new", 1)
    assert set(contents(tmp_path)) == {live, ".partial-notes.txt", ".partial-89abcdef.json", "new"}


def test_no_cell_of_a_line_runs_as_a_formula():
    assert tsv_line(["=1+1", "a\t=2", ' @"b"']) == '\'=1+1\ta =2\t"\'@""b"""'
    assert [unguarded(text) for text in ("'=1+1", "'tis")] == ["=1+1", "'tis"]
