"""The Help menu."""

from __future__ import annotations

from functools import partial

from PyQt6.QtWidgets import QMenu

from odfviewer.ui.dialogs import help
from odfviewer.ui.menus.actions import Actions
from odfviewer.ui.menus.window_commands import WindowCommands


def fill(menu: QMenu, actions: Actions, commands: WindowCommands) -> None:
    window, session, add = commands.window, commands.session, actions.add
    add(
        menu,
        "method",
        "The &method in one picture",
        "Show how the metrics are found",
        partial(help.show_method, window, session.jobs),
        "F1",
    )
    add(
        menu,
        "shortcuts",
        "&Keys and mouse",
        "Show the shortcuts",
        lambda: help.show_shortcuts(window, actions.values()),
        "?",
    )
    add(menu, "about", "&About and citation", "The version, and what to cite", partial(help.show_about, window))
