"""The Edit menu."""

from __future__ import annotations

from functools import partial

from PyQt6.QtWidgets import QMenu

from odfviewer.ui.menus.actions import Actions
from odfviewer.ui.menus.window_commands import WindowCommands


def fill(menu: QMenu, actions: Actions, commands: WindowCommands) -> None:
    exporter, add = commands.exporter, actions.add
    undo = add(menu, "undo", "&Undo", "Undo the last edit", commands.undo.undo, "Ctrl+Z")
    redo = add(menu, "redo", "&Redo", "Redo the edit that was undone", commands.undo.redo, "Ctrl+Shift+Z", "Ctrl+Y")
    commands.undo.keep_actions_labelled(undo, redo)
    menu.addSeparator()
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
    add(menu, "go-to", "&Go to voxel", "Type a voxel's indices", commands.toolbar.place.ask_voxel, "Ctrl+G")
    add(
        menu,
        "go-to-position",
        "Go to p&osition",
        "Type a position in mm",
        commands.toolbar.place.ask_position,
        "Ctrl+Shift+G",
    )
    add(menu, "pin", "&Pin or unpin voxel", "Pin or unpin the selected voxel", commands.toggle_pin, "P")
