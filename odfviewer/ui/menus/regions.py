"""The Regions menu."""

from __future__ import annotations

from functools import partial

from PyQt6.QtWidgets import QMenu

from odfviewer.ui.commands import region_commands
from odfviewer.ui.dialogs.regions import BundleDialog, ThresholdDialog
from odfviewer.ui.menus.actions import Actions
from odfviewer.ui.menus.window_commands import WindowCommands
from odfviewer.ui.views.drawing import TOOLS


def fill(menu: QMenu, actions: Actions, commands: WindowCommands) -> None:
    session, add = commands.session, actions.add
    _add_tools(menu, actions, commands)
    menu.addSeparator()
    add(
        menu,
        "region-threshold",
        "From a &threshold…",
        "Take the voxels within a range of a measure or an image",
        lambda: ThresholdDialog(session).open(),
    )
    add(
        menu,
        "region-bundle",
        "From a b&undle…",
        "Take the voxels that streamlines cross",
        lambda: BundleDialog(session).open(),
    )
    add(
        menu,
        "load-regions",
        "&Load regions…",
        "Add the regions of a mask or label image",
        commands.docks.regions.ask_to_load,
    )
    menu.addSeparator()
    add(
        menu,
        "save-mask",
        "Save as a &mask…",
        "Save the chosen region as an image of 0 and 1",
        partial(region_commands.ask_to_save_mask, session),
    )
    add(
        menu,
        "save-labels",
        "Save all as a label &image…",
        "Save every region in one image, with a table of their names",
        partial(region_commands.ask_to_save_labels, session),
    )


def _add_tools(menu: QMenu, actions: Actions, commands: WindowCommands) -> None:
    tool = commands.views.tool
    tools = [
        actions.add(menu, name, row.label, row.help, partial(commands.use_tool, name), row.key)
        for name, row in TOOLS.items()
    ]
    actions.make_exclusive(tools)
    commands.views.drawing_bar.add_tools(tools[1:])

    def toggle() -> None:
        commands.use_tool("brush" if tool.name == "select" else "select")

    draw = actions.add(menu, "draw", "Draw", "Draw regions with a brush, an eraser, a box or a lasso", toggle)
    draw.setCheckable(True)
    menu.removeAction(draw)  # the toolbar's one button for them all

    def refresh() -> None:
        actions[tool.name].setChecked(True)
        draw.setChecked(tool.name != "select")

    tool.changed.connect(refresh)
    refresh()
