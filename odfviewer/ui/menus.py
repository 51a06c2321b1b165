"""The menus, and the actions that the toolbar and the shortcut sheet take from them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QMenu

from odfviewer.datasets.samples import SAMPLE_PREFIX, SAMPLES
from odfviewer.scene import edits
from odfviewer.scene.exports import TABLES
from odfviewer.scene.settings import DisplaySettings
from odfviewer.ui.appearance import APPEARANCES, icon
from odfviewer.ui.dialogs import help
from odfviewer.ui.editors import tooltip
from odfviewer.ui.slice_input import ZOOM_STEP

if TYPE_CHECKING:
    from odfviewer.ui.window import MainWindow

_WITH_ICON = ("open", "export", "pin", "select", "box", "lasso", "zoom-in", "zoom-out", "fit")
_NEED_NO_FIELD = (
    "open",
    "quit",
    "structure",
    "simulate",
    "reset",
    "method",
    "shortcuts",
    "about",
    "sample:",
    "appearance:",
)


class Menus:
    def __init__(self, window: MainWindow) -> None:
        self.window, self.session = window, window.session
        self.actions: dict[str, QAction] = {}
        bar = window.menuBar()
        assert bar is not None
        for title, fill in (
            ("&File", self._file),
            ("&Edit", self._edit),
            ("&View", self._view),
            ("&Tools", self._tools),
            ("&Help", self._help),
        ):
            self._menu = QMenu(title, bar)
            bar.addMenu(self._menu)
            fill(self._menu)
        self.actions["open"].setIconText("Open")
        self.actions["export"].setIconText("Export")
        self.update_icons()
        self.session.specs_changed.connect(self._enable)
        self._enable()

    def update_icons(self) -> None:
        for name in _WITH_ICON:
            self.actions[name].setIcon(icon(name))

    def _enable(self) -> None:
        for name, action in self.actions.items():
            action.setEnabled(bool(self.session.state.fields) or name.startswith(_NEED_NO_FIELD))

    def _add(self, menu: QMenu, name: str, text: str, tip: str, act: Callable[[], object], *keys: str) -> QAction:
        action = self.actions[name] = QAction(text, self.window)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setToolTip(tooltip(f"{tip} ({keys[0]})" if keys else tip))
        action.setData(tip)
        action.triggered.connect(lambda: act())
        menu.setToolTipsVisible(True)
        menu.addAction(action)
        return action

    def _submenu(self, menu: QMenu, title: str) -> QMenu:
        submenu = QMenu(title, menu)
        menu.addMenu(submenu)
        return submenu

    def _exclusive(self, actions: list[QAction]) -> None:
        group = QActionGroup(self.window)
        for action in actions:
            action.setCheckable(True)
            group.addAction(action)

    def _file(self, menu: QMenu) -> None:
        window, session, exporter, add = self.window, self.session, self.window.exporter, self._add
        add(menu, "open", "&Open…", "Open a scan, an ODF file or a scene", window.ask_to_open, "Ctrl+O")
        recent = self._submenu(menu, "Open &recent")
        recent.aboutToShow.connect(partial(self._list_recent, recent))
        samples = self._submenu(menu, "Sa&mples")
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
            window.docks.fields.ask_to_add,
            "Ctrl+Shift+O",
        )
        add(
            menu,
            "load-regions",
            "&Load regions…",
            "Add the regions of a mask or label image",
            window.docks.regions.ask_to_load,
        )
        menu.addSeparator()
        add(menu, "save", "&Save scene", "Save the inputs, settings, view, pins and regions", session.save, "Ctrl+S")
        add(
            menu,
            "save-as",
            "Save scene as…",
            "Save the scene under another name",
            partial(session.save, True),
            "Ctrl+Shift+S",
        )
        menu.addSeparator()
        add(menu, "export", "&Export figure…", "Make a figure for a journal", window.show_export_dialog, "Ctrl+E")
        add(
            menu,
            "png",
            "Save slice as &PNG…",
            "Save the slice as it is in view",
            partial(exporter.save_png, "slice"),
            "Ctrl+Shift+E",
        )
        data = self._submenu(menu, "Export &data")
        for name, label in TABLES.items():
            add(data, f"table:{name}", f"{label} (CSV)…", "Save these numbers", partial(exporter.save_table, name))
        data.addSeparator()
        add(data, "maps", "Maps of the whole volume (NIfTI)…", "Save a map of every measure", exporter.save_maps)
        add(data, "odfs", "ODFs (SH image)…", "Save the active field in MRtrix3's basis", exporter.save_odfs)
        add(data, "mesh", "Glyph (PLY mesh)…", "Save the selected voxel's glyph", exporter.save_mesh)
        menu.addSeparator()
        add(menu, "quit", "&Quit", "Close the viewer", window.close, "Ctrl+Q")

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        menu.setToolTipsVisible(True)
        for entry in self.session.preferences.recent:
            action = QAction(Path(entry["input"]).name.replace("&", "&&"), menu)
            action.setToolTip(tooltip(entry["input"]))
            action.triggered.connect(lambda _, entry=entry: self.session.open_recent(entry))
            menu.addAction(action)
        if menu.isEmpty():
            menu.addAction(QAction("Nothing yet", menu, enabled=False))

    def _edit(self, menu: QMenu) -> None:
        window, exporter, add = self.window, self.window.exporter, self._add
        add(menu, "copy-metrics", "Copy &metrics", "Copy the selected voxel's numbers", exporter.copy_metrics, "Ctrl+C")
        add(
            menu,
            "copy-slice",
            "Copy &slice",
            "Copy the slice as a picture",
            partial(exporter.copy_picture, "slice"),
            "Ctrl+Shift+C",
        )
        add(
            menu,
            "copy-command",
            "Copy &command line",
            "Copy the command that draws the export dialog's figure",
            exporter.copy_command_line,
        )
        add(
            menu,
            "copy-methods",
            "Copy methods &text",
            "Copy a sentence with the parameters, and the citation",
            exporter.copy_methods_text,
        )
        menu.addSeparator()
        add(menu, "go-to", "&Go to voxel", "Type a voxel's indices", window.focus_voxel_entry, "Ctrl+G")
        add(menu, "pin", "&Pin or unpin voxel", "Pin or unpin the selected voxel", window.toggle_pin, "P")
        menu.addSeparator()
        tools = (
            ("select", "Select and pan", "Click to select, drag to pan", "Esc"),
            ("box", "Draw a &box", "Draw a region as a box", "B"),
            ("lasso", "Draw a &lasso", "Draw a region by hand", "L"),
        )
        self._exclusive(
            [add(menu, name, text, tip, partial(window.use_tool, name), key) for name, text, tip, key in tools]
        )
        self.actions["select"].setChecked(True)

    def _view(self, menu: QMenu) -> None:
        window, edit, add = self.window, self.session.scene.edit, self._add
        for plane, label in DisplaySettings.table()["plane"].choices.items():
            add(menu, plane, label, f"Show the {plane} plane", partial(edit, edits.set_display, plane=plane), label[0])
        add(menu, "next", "Next slice", "Go to the next slice", partial(edit, edits.step_slice, 1), "PgUp")
        add(
            menu,
            "previous",
            "Previous slice",
            "Go to the previous slice",
            partial(edit, edits.step_slice, -1),
            "PgDown",
        )
        menu.addSeparator()
        add(menu, "zoom-in", "Zoom &in", "Zoom in", partial(window.slice_input.zoom, ZOOM_STEP**2), "+", "=", "Ctrl++")
        add(menu, "zoom-out", "Zoom &out", "Zoom out", partial(window.slice_input.zoom, ZOOM_STEP**-2), "-", "Ctrl+-")
        add(menu, "fit", "&Fit", "Fit the slice to the view", partial(edit, edits.set_camera, None), "F")
        add(
            menu,
            "convention",
            "Radiological or &neurological",
            "Show the subject's right on the other side",
            self._swap_convention,
        )
        menu.addSeparator()
        for name, label, keys in (("na", "Na", "[]"), ("nc", "Nc", ",.")):
            for step, verb, key in zip((-1, 1), ("Lower", "Raise"), keys, strict=True):
                add(
                    menu,
                    f"{name}{step:+}",
                    f"{verb} {label}",
                    f"{verb} {label} by one",
                    partial(edit, edits.step_analysis, name, step),
                    key,
                )
        menu.addSeparator()
        panels = self._submenu(menu, "&Panels")
        for name, dock in window.docks.all.items():
            add(panels, f"panel:{name}", dock.windowTitle(), "Bring this panel to the front", dock.reveal)
        looks = self._submenu(menu, "&Appearance")
        self._exclusive(
            [
                add(looks, f"appearance:{name}", label, "The window's colours", partial(window.set_appearance, name))
                for name, label in APPEARANCES.items()
            ]
        )
        self.actions.get(
            f"appearance:{self.session.preferences.appearance}", self.actions["appearance:system"]
        ).setChecked(True)
        add(menu, "reset", "&Reset layout", "Put every panel back in its place", window.docks.arrange)

    def _swap_convention(self) -> None:
        other = "neurological" if self.session.state.display.convention == "radiological" else "radiological"
        self.session.scene.edit(edits.set_display, convention=other)
        self.session.said.emit(f"The view is {other}")

    def _tools(self, menu: QMenu) -> None:
        window, add = self.window, self._add
        add(
            menu,
            "compare",
            "Compare &methods",
            "Show AQBI, CSA and CSD side by side",
            self.session.compare_methods,
            "Ctrl+M",
        )
        add(
            menu,
            "orientation",
            "Check &orientation…",
            "Rank the ways to read the file's basis and frame",
            window.banner.check,
        )
        add(menu, "simulate", "&Simulate a crossing", "Open the simulator", window.start_simulator)
        add(
            menu,
            "structure",
            "ODFs from a &volume…",
            "Make ODFs from micro-CT or microscopy",
            window.show_structure_dialog,
        )

    def _help(self, menu: QMenu) -> None:
        window, add = self.window, self._add
        add(
            menu,
            "method",
            "The &method in one picture",
            "Show how the metrics are found",
            partial(help.show_method, window, self.session),
            "F1",
        )
        add(
            menu,
            "shortcuts",
            "&Keys and mouse",
            "Show the shortcuts",
            lambda: help.show_shortcuts(window, self.actions.values()),
            "?",
        )
        add(menu, "about", "&About and citation", "The version, and what to cite", partial(help.show_about, window))
