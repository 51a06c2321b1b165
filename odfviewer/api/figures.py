"""`odfviewer.figure`: what `odfviewer render` draws, as an object."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

from odfviewer.api.keywords import with_keywords
from odfviewer.api.qt import application
from odfviewer.api.scenes import SCENE_GROUPS, SCENE_KEYWORDS, Input, read_call, warn_of_new_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.io.files.guard import protecting
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.description import build_state
from odfviewer.scene.saving.open_files import open_files
from odfviewer.scene.saving.options import figure_description

_NOTEBOOK_DPI = 150


class Figure:
    """A figure of a physical size. Get one from `figure`. As the value of a notebook's cell, it shows itself.

    Attributes
    ----------
    caption : str
        What each part shows, with its parameters.
    """

    def __init__(self, state: State) -> None:
        from odfviewer.render.figure.export import Page

        self._state = state
        page = Page.of(state)  # which also finds, at the call, a layout that cannot be drawn
        self._size_mm, self.caption = page.size_mm, page.caption

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure, whole or not at all.

        Parameters
        ----------
        path : str or path
            Its ending picks the format: .png, .tif, .pdf or .svg.

        Raises
        ------
        InputError
            If the ending is none of those, or the file cannot be written.
        """
        from odfviewer.render.figure.export import export_figure

        if not isinstance(path, str | os.PathLike):
            raise InputError(f"save takes a file name, not {type(path).__name__}.", "Give a name such as figure.pdf.")
        with errors_in_python_words(), protecting(open_files(self._state)):
            export_figure(self._state, path)

    def __repr__(self) -> str:
        return "Figure({}, {:.0f} × {:.0f} mm)".format(self._state.figure.layout, *self._size_mm)

    def _repr_png_(self) -> bytes:
        from odfviewer.render.figure.export import export_figure

        settings = self._state.figure
        state = self._state.replace(figure=settings.replace(dpi=min(settings.dpi, _NOTEBOOK_DPI)))
        with tempfile.TemporaryDirectory(prefix="odfviewer-") as folder:
            export_figure(state, path := Path(folder) / "figure.png")
            return path.read_bytes()


@with_keywords(SCENE_KEYWORDS, FigureSettings, *SCENE_GROUPS)
def figure(*inputs: Input, **options: Any) -> Figure:
    """Draw a figure, as `odfviewer render` does. It needs no display.

    Parameters
    ----------
    *inputs : OdfField, str or path
        Up to four fields or files, or one scene file.
    **options
        The options of `render`, with `_` for `-`. An input option applies to every input, and for a field it goes on
        top of those that the field was opened with.

    Returns
    -------
    Figure
        It has `save(path)` and `caption`, and shows itself in a notebook.

    Raises
    ------
    InputError
        If an input or an option cannot be used.

    Warns
    -----
    InputNote, InputWarning
        As `load` does, but not again for what a field said when it was opened.
    """
    if not inputs:
        raise InputError("A figure needs an input.", "Give a field, a file or a scene.")
    with errors_in_python_words():
        description = figure_description(read_call(inputs, options, FigureSettings))
        application(needs_display=False)
        state = build_state(description)
        warn_of_new_remarks(state, inputs, stacklevel=2)
        return Figure(state)
