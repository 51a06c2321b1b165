"""The View menu."""

from __future__ import annotations

from functools import partial

from PyQt6.QtWidgets import QMenu

from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.model.document import ARRANGEMENTS
from odfviewer.scene.model.geometry import PLANES
from odfviewer.scene.model.state import State
from odfviewer.ui.menus.actions import Actions
from odfviewer.ui.menus.window_commands import WindowCommands
from odfviewer.ui.views.slice_input import ZOOM_STEP
from odfviewer.ui.widgets.appearance import APPEARANCES


def _add_arrangements(menu: QMenu, actions: Actions, scene: Scene) -> None:
    choices = {
        name: actions.add(menu, f"view-{name}", label, label, partial(scene.update, arrangement=name), f"Ctrl+{key}")
        for key, (name, label) in enumerate(ARRANGEMENTS.items(), 1)
    }
    actions.make_exclusive(list(choices.values()))

    def refresh() -> None:
        choices[scene.state.arrangement].setChecked(True)

    scene.changed.connect(refresh)
    refresh()


def fill(menu: QMenu, actions: Actions, commands: WindowCommands) -> None:
    session, views, add = commands.session, commands.views, actions.add
    _add_arrangements(menu, actions, session.scene)
    menu.addSeparator()
    for plane in PLANES:
        label, show = plane.capitalize(), partial(session.scene.edit, navigation.show_plane, plane)
        add(menu, plane, label, f"Show the {plane} plane", show, label[0])
    add(menu, "next", "Next slice", "Go to the next slice", partial(views.step_slice, 1), "PgUp")
    add(menu, "previous", "Previous slice", "Go to the previous slice", partial(views.step_slice, -1), "PgDown")
    add(menu, "back", "&Back to the selected voxel\tHome", "Go back to the selected voxel", views.show_selection)
    raw, player = actions.submenu(menu, "Raw &volumes"), commands.player
    add(raw, "raw", "&Show or hide", "Show or hide the scan's raw volumes", player.toggle_shown, "V")
    add(raw, "raw-next", "&Next", "Go to the next raw volume", partial(player.step, 1), "N")
    add(raw, "raw-previous", "P&revious", "Go to the previous raw volume", partial(player.step, -1), "Shift+N")
    add(raw, "raw-play", "&Play or pause", "Play or pause the raw volumes", player.toggle_playing, "Shift+V")
    add(raw, "raw-out", "&Leave out or use again", "Leave the raw volume out, or use it", commands.toggle_volume, "X")
    menu.addSeparator()
    add(menu, "zoom-in", "Zoom &in", "Zoom in", partial(views.zoom, ZOOM_STEP**2), "+", "=", "Ctrl++")
    add(menu, "zoom-out", "Zoom &out", "Zoom out", partial(views.zoom, ZOOM_STEP**-2), "-", "Ctrl+-")
    add(menu, "fit", "&Fit", "Fit the slice to the view", views.fit, "F")
    add(
        menu,
        "convention",
        "Radiological co&nvention",
        "Show the subject's right on the left",
        commands.swap_convention,
    )
    actions["convention"].setCheckable(True)
    actions["convention"].setChecked(session.state.display.convention == "radiological")
    glyphs = add(menu, "glyphs", "Show &glyphs", "Show or hide the glyphs", commands.toggle_glyphs, "G")
    glyphs.setCheckable(True)
    glyphs.setChecked(True)
    unsupported = add(
        menu,
        "unsupported",
        "Show &unsupported crossings",
        "In a map of a crossing metric, also colour the voxels that noise could have made",
        lambda: session.scene.edit(
            document_edits.set_display, show_unsupported=not session.state.display.show_unsupported
        ),
        "U",
    )
    unsupported.setCheckable(True)

    def tick(_old: State, new: State) -> None:
        actions["convention"].setChecked(new.display.convention == "radiological")
        glyphs.setChecked(new.display.glyphs != "none")
        unsupported.setChecked(new.display.show_unsupported)

    session.scene.changed.connect(tick)
    menu.addSeparator()
    for name, label, keys in (("na", "Na", "[]"), ("nc", "Nc", ",.")):
        for step, verb, key in zip((-1, 1), ("Lower", "Raise"), keys, strict=True):
            add(
                menu,
                f"{name}{step:+}",
                f"{verb} {label}",
                f"{verb} {label} by one",
                partial(session.scene.edit, document_edits.step_analysis, name, step),
                key,
            )
    menu.addSeparator()
    panels = actions.submenu(menu, "&Panels")
    for name, dock in commands.docks.all.items():
        reveal = partial(commands.docks.layout.reveal, name)
        add(panels, f"panel:{name}", dock.windowTitle(), "Bring this panel to the front", reveal)
    looks = actions.submenu(menu, "&Appearance")
    actions.make_exclusive(
        [
            add(looks, f"appearance:{name}", label, "The window's colours", partial(commands.set_appearance, name))
            for name, label in APPEARANCES.items()
        ]
    )
    actions.get(f"appearance:{session.preferences.appearance}", actions["appearance:system"]).setChecked(True)
    add(menu, "reset", "&Reset layout", "Put every panel back in its place", commands.docks.arrange)
