"""The File menu."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QMenu

from odfviewer.datasets.samples import SAMPLE_PREFIX, SAMPLES
from odfviewer.scene.results.exports import TABLES
from odfviewer.ui.menus.actions import Actions
from odfviewer.ui.menus.window_commands import WindowCommands
from odfviewer.ui.notices.untested import ATTACH_HELP, ask_to_attach_dwi
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets.editors import tooltip


def fill(menu: QMenu, actions: Actions, commands: WindowCommands) -> None:
    session, exporter, add = commands.session, commands.exporter, actions.add
    add(menu, "open", "&Open…", "Open a scan, an ODF file, layers or a scene", commands.ask_to_open, "Ctrl+O")
    add(
        menu,
        "open-folder",
        "Open &folder…",
        "Open a folder of DICOM, ParaVision, fixels or slices",
        commands.ask_to_open_folder,
    )
    recent = actions.submenu(menu, "Open &recent")
    recent.aboutToShow.connect(partial(_list_recent, session, recent))
    samples = actions.submenu(menu, "Sa&mples")
    for name, label in SAMPLES.items():
        add(
            samples,
            SAMPLE_PREFIX + name,
            label,
            "Open this sample",
            partial(session.open_paths, [SAMPLE_PREFIX + name]),
        )
    add(
        menu,
        "add",
        "&Add a field…",
        "Open another file beside this one",
        commands.docks.fields.ask_to_add,
        "Ctrl+Shift+O",
    )
    layers = commands.docks.layers
    add(menu, "add-layer", "Add a &layer…", "Show an image, an atlas, streamlines or peaks", layers.ask_to_add)
    add(menu, "attach-dwi", "Attach DWI…", ATTACH_HELP, partial(ask_to_attach_dwi, session.fields))
    add(menu, "reload", "Reload", "Read again the open files that have changed on disk", session.fields.reload, "F5")
    menu.addSeparator()
    add(menu, "save", "&Save scene", "Save the inputs, settings, view, pins and regions", session.saver.save, "Ctrl+S")
    add(
        menu,
        "save-as",
        "Save scene as…",
        "Save the scene under another name",
        partial(session.saver.save, True),
        "Ctrl+Shift+S",
    )
    menu.addSeparator()
    add(menu, "export", "&Export figure…", "Make a figure for a journal", commands.show_export_dialog, "Ctrl+E")
    add(menu, "export-panels", "Export the four panels…", "Make a figure of the selected voxel", commands.export_panels)
    add(
        menu,
        "png",
        "Save slice as &PNG…",
        "Save the slice as it is in view",
        partial(exporter.save_png, "slice"),
        "Ctrl+Shift+E",
    )
    data = actions.submenu(menu, "Export &data")
    for name, label in TABLES.items():
        add(data, f"table:{name}", f"{label} (CSV)…", "Save these numbers", partial(exporter.save_table, name))
    data.addSeparator()
    add(data, "maps", "Maps of the whole volume (NIfTI)…", "Save a map of every measure", exporter.save_maps)
    add(data, "odfs", "ODFs (SH image)…", "Save the active field in MRtrix3's basis", exporter.save_odfs)
    add(data, "mesh", "Glyph (PLY or glTF)…", "Save the selected voxel's glyph", exporter.save_mesh)
    add(data, "volume", "3D view (PLY or glTF)…", "Save its planes, glyphs and streamlines", exporter.save_volume)
    menu.addSeparator()
    add(menu, "quit", "&Quit", "Close the viewer", commands.window.close, "Ctrl+Q")


def _list_recent(session: Session, menu: QMenu) -> None:
    menu.clear()
    menu.setToolTipsVisible(True)
    for entry in session.preferences.recent:
        action = QAction(Path(entry["input"]).name.replace("&", "&&"), menu)
        action.setToolTip(tooltip(entry["input"]))
        action.triggered.connect(lambda _, entry=entry: session.opener.open_recent(entry))
        menu.addAction(action)
    if menu.isEmpty():
        menu.addAction(QAction("Nothing yet", menu, enabled=False))
