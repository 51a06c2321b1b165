"""`odfviewer.view`: the window, from a script or a notebook."""

from __future__ import annotations

import warnings
from typing import Any

from odfviewer.api.keywords import with_keywords
from odfviewer.api.qt import application, loop_is_running
from odfviewer.api.scenes import SCENE_GROUPS, SCENE_KEYWORDS, Input, has_temporary_files, read_call
from odfviewer.core.errors import InputNote, errors_in_python_words
from odfviewer.scene.saving.options import window_description

_TEMPORARY = (
    "A layer, response or dwi that was given as an array lasts only until Python exits. To save a scene that keeps "
    "it, give it as a file."
)


@with_keywords(SCENE_KEYWORDS, *SCENE_GROUPS)
def view(*inputs: Input, **options: Any) -> None:
    """Open the window.

    In a script it returns when the window is closed. In IPython or Jupyter with Qt's loop on (`%gui qt`), it returns at
    once. It can be called again, and each call opens a window of its own.

    Parameters
    ----------
    *inputs : OdfField, str or path
        Up to four fields or files, or one scene file. With none, a sample opens.
    **options
        The window's options on the command line, with `_` for `-`. An input option applies to every input, and for a
        field it goes on top of those that the field was opened with.

    Raises
    ------
    InputError
        If there is no display, a file is missing or an option is wrong. What is found while a file is read, the window
        reports; a call that waits raises that too, if nothing was open in the end.
    """
    with errors_in_python_words():
        description, scene_path = window_description(call := read_call(inputs, options))
        if has_temporary_files(call, inputs):
            warnings.warn(_TEMPORARY, InputNote, stacklevel=2)
        application(needs_display=True)
        from odfviewer.ui.guest import GuestWindow

        guest = GuestWindow(description, scene_path)
        if not loop_is_running():
            guest.wait()
