# The PyInstaller recipe for a folder that runs with no Python installed. docs/install.md gives the commands.
import importlib.metadata
import re
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parent
UNUSED = re.compile(r"\.tests\b|^dipy\.(viz|nn|workflows|testing)\b")

# Some modules run only as processes of their own, and compiled modules import others unseen.
modules = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in (ROOT / "odfviewer").rglob("[!_]*.py")]
modules += ["odfviewer.render.volume.vtk_side.__main__"]
for package in ("dipy", "isal", "pyvista", "vtkmodules"):
    modules += collect_submodules(package, lambda name: not UNUSED.search(name))

data = [(ROOT / "resources", "odfviewer/resources"), (ROOT / "LICENSE", ".")]
data += collect_data_files("pyvista", includes=["**/*.pyi"])
data += collect_data_files("dipy", includes=["data/files/*.npz", "data/files/small_64D.*"])
data += collect_data_files("brukerapi") + collect_data_files("dcm2niix")  # its recipes, and the program itself
for requirement in importlib.metadata.requires("odfviewer"):  # `odfviewer doctor` reports their versions
    if not re.search(r"extra == .(test|dev|bench).", requirement):
        data += copy_metadata(re.match(r"[\w.-]+", requirement)[0])

analysis = Analysis(
    [ROOT / "odfviewer" / "__main__.py"],
    pathex=[ROOT],
    datas=data,
    hiddenimports=modules,
    hooksconfig={"matplotlib": {"backends": ["Agg", "pdf", "svg"]}},
    excludes=["tkinter", "pytest", "hypothesis", "mypy", "IPython", "fury"],
    # numba files a kernel's machine code under its source's path, which only real source files have.
    module_collection_mode={"odfviewer": "py"},
)
program = EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="odfviewer", upx=False)
COLLECT(program, analysis.binaries, analysis.datas, name="odfviewer", upx=False)
