"""The controls under the ADMAT: Na, Nc, Suggest and the sphere in use."""

from __future__ import annotations

from collections.abc import Callable

from PyQt6.QtWidgets import QSizePolicy, QToolButton, QVBoxLayout, QWidget

from odfviewer.core.basis import ShBasis
from odfviewer.measures.grid import denser_sphere, sphere_size
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.state import State
from odfviewer.scene.results import tuning
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.panels.forms.settings import TUNED, analysis_form
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets.editors import button, note_label, plain_label, row_of, tooltip
from odfviewer.ui.widgets.wording import in_window_words

_OWNER = "suggestion"


class TuningControls(QWidget):
    def __init__(self, workspace: Workspace, reveal: Callable[[str], None]) -> None:
        """`reveal` opens the dock of a name. The label `reason` is made here, and belongs with the tuning curves."""
        super().__init__()
        self._workspace, self._reveal = workspace, reveal
        self.form = analysis_form(workspace, TUNED)
        self.suggest = button(
            "Suggest", "Choose the coarsest Na and Nc whose binning error is below the noise, and show why.", self._ask
        )
        self.sphere = note_label()
        self.sphere.setWordWrap(False)
        self.sphere.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.sphere.setToolTip(tooltip("The number of points on the sphere at which each ODF is sampled."))
        more = QToolButton(autoRaise=True)
        more.setText("More…")
        more.setToolTip(tooltip("The paper's values, the sphere, the level of the test and the rule for peaks."))
        more.clicked.connect(lambda: reveal("analysis"))
        self.denser = button(
            "Too coarse: use a denser sphere",
            "At this Na, a sector holds so few of the sphere's points that a false gap can show inside one lobe.",
            lambda: workspace.scene.edit(document_edits.set_analysis, sphere=str(_denser_sphere(workspace.state))),
        )
        self.reason = plain_label(wrap=True)
        self.reason.hide()
        row = row_of(self.suggest, self.sphere, more)
        row.setStretch(1, 1)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addWidget(self.form)
        column.addLayout(row)
        column.addWidget(self.denser)
        workspace.scene.changed.connect(self._scene_changed)
        self._show_sphere(workspace.state)

    def _ask(self) -> None:
        workspace = self._workspace
        result = tuning.suggestion(workspace.state)

        def done(found: tuning.Suggestion) -> None:
            workspace.scene.edit(document_edits.set_analysis, na=found.na, nc=found.nc, sphere=str(found.sphere))
            self.reason.setText(in_window_words(found.reason))
            self.reason.show()
            self._reveal("tuning")

        workspace.jobs.submit(_OWNER, Job(result.label, result.get, done))

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "active", "analysis"):
            self._workspace.jobs.drop(_OWNER)  # its answer would be for other data, or overrule the user's own choice
            self.reason.hide()
            self._show_sphere(new)

    def _show_sphere(self, state: State) -> None:
        is_sampled = bool(state.fields) and isinstance(state.current.field.basis, ShBasis)
        self.sphere.setText(f"{sphere_size(state.analysis)} points" if is_sampled else "")
        self.denser.setVisible(_denser_sphere(state) is not None)
        self.suggest.setEnabled(bool(state.fields))


def _denser_sphere(state: State) -> int | None:
    return next(filter(None, (denser_sphere(one.field.basis, state.analysis) for one in state.fields)), None)
