"""The Tools menu."""

from __future__ import annotations

from functools import partial

from PyQt6.QtWidgets import QMenu

from odfviewer.scene.layers.tracks import FROM_REGION, FROM_VOXEL
from odfviewer.ui.commands import field_commands
from odfviewer.ui.commands.gradient_table import ask_to_save_table
from odfviewer.ui.commands.track_commands import toggle_profile, toggle_tracks
from odfviewer.ui.menus.actions import Actions
from odfviewer.ui.menus.window_commands import WindowCommands
from odfviewer.ui.session.session import Session


def fill(menu: QMenu, actions: Actions, commands: WindowCommands) -> None:
    session, add = commands.session, actions.add
    add(
        menu,
        "follow",
        "&Follow the lobes",
        "Show or hide the streamlines that leave the selected voxel along each lobe",
        partial(toggle_tracks, session, FROM_VOXEL),
        "T",
    )
    add(
        menu,
        "track-region",
        "&Track from the region",
        "Show or hide the streamlines that start in the chosen region",
        partial(toggle_tracks, session, FROM_REGION),
    )
    add(
        menu,
        "profile",
        "&Profile along the bundle",
        "Show or hide a measure along the chosen streamlines or tracks",
        partial(
            toggle_profile,
            session,
            partial(commands.docks.layout.reveal, "profile"),
            commands.docks.all["profile"].isHidden,
        ),
        "Shift+T",
    )
    menu.addSeparator()
    add(
        menu,
        "compare",
        "Compare &methods",
        "Show three methods side by side",
        partial(field_commands.compare_methods, session.fields),
        "Ctrl+M",
    )
    add(
        menu,
        "orientation",
        "Check &orientation…",
        "Rank the ways to read the file's basis and frame",
        commands.orientation.check,
    )
    add(menu, "quality", "Check &quality", "Show the scan's noise and bad volumes", commands.docks.show_quality, "Q")
    add(
        menu,
        "evaluate",
        "&What can this scheme resolve?",
        "Simulate crossings with the scan's gradients and SNR, and score each method",
        partial(_evaluate, session),
    )
    add(
        menu,
        "save-table",
        "Save the &gradient table…",
        "Write the scan's table as it is read now, for FSL or MRtrix3",
        partial(ask_to_save_table, session),
    )
    add(menu, "simulate", "&Simulate a crossing", "Open the simulator", commands.start_simulator)
    add(
        menu,
        "structure",
        "ODFs from a &volume…",
        "Make ODFs from micro-CT or microscopy",
        commands.show_structure_dialog,
    )


def _evaluate(session: Session) -> None:
    from odfviewer.ui.dialogs.evaluation import show_evaluation

    show_evaluation(session)
