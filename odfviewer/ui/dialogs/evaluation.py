"""What the open scan's scheme can resolve: the curves of `evaluate`, whose points open their trials."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QStandardPaths, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QDialog, QProgressBar, QToolTip, QVBoxLayout, QWidget

from odfviewer.core.errors import InputError
from odfviewer.core.messages import join_messages
from odfviewer.core.parallel import Progress, part_of
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.dwi.quality import quality_of
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.render.figure.evaluation import write_evaluation_figure
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.plots.evaluation import PointHit, draw_evaluation
from odfviewer.scene.layers.table import make_layer
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.saving.description import Description
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.appearance import current_theme
from odfviewer.ui.widgets.editors import button, plain_label, row_of, tooltip
from odfviewer.ui.widgets.wording import in_window_words
from odfviewer.workflows.evaluation.files import describe_evaluation, trial_options, write_evaluation, write_trials
from odfviewer.workflows.evaluation.recipe import Recipe
from odfviewer.workflows.evaluation.result import Evaluation, Row
from odfviewer.workflows.evaluation.run import evaluate

_SHOWN = ("success", "fiber_error", "separability")  # the saved figure has every measure


def show_evaluation(session: Session) -> None:
    """Open the dialog for the active field's scan, and start the work."""
    if not session.state.fields or session.state.current.dataset.field.signal is None:
        raise InputError("This field has no gradient table.", "Open a diffusion scan, or attach one to the ODFs.")
    EvaluationDialog(session).show()


def scan_recipe(dataset: Dataset, analysis: AnalysisSettings, progress: Progress) -> tuple[Recipe, str]:
    """The recipe for a scan's own table, SNR and method, and a sentence on what is simulated."""
    signal, quality = dataset.field.signal, quality_of(dataset, progress)
    assert signal is not None
    snrs, noise = Recipe.snrs, "several SNRs, since its own is not known"
    if quality is not None and quality.snr:
        low, high = SimulationSettings.table()["snr"].limits or (0, 0)
        snrs = (float(np.clip(round(quality.snr, 1), max(low, 1), high)),)
        noise = "the least SNR that it can have" if signal.noise.source == "bound" else "its SNR"
    own = dataset.used.method
    recipe = Recipe(
        Recipe.methods if own in (None, *Recipe.methods) else (str(own), *Recipe.methods),
        snrs=snrs,
        gradients=signal.gradients,
        simulation=SimulationSettings(snr_unit="ratio"),
        reconstruction=ReconstructionSettings(shell=dataset.settings.shell, lmax=dataset.settings.lmax),
        analysis=analysis,
    )
    return recipe, f"Two equal fibres of living white matter, simulated with this scan's gradients and {noise}."


def trials_scene(evaluation: Evaluation, row: Row) -> Description:
    """The trials behind `row` by every method, with their true fibres as sticks.

    They are written to the user's cache, so that a saved scene and Open recent still find them.
    """
    recipe, methods = evaluation.recipe, list(evaluation.labels)
    key = hashlib.sha256(json.dumps([describe_evaluation(evaluation), row.angle, row.snr]).encode()).hexdigest()
    folder = _cache_folder() / "odfviewer" / "trials" / key[:16]
    if not (scan := folder / "dwi.nii.gz").exists():
        write_trials(folder, recipe, row.angle, row.snr)
    return Description(
        tuple(
            FieldSpec(str(scan), label=f"{label}, {row.angle:g}°").with_options(trial_options(folder, recipe, method))
            for method, label in evaluation.labels.items()
        ),
        analysis=recipe.analysis.to_dict(),
        choices={"active": methods.index(row.method) + 1},
        added_layers=[make_layer("sticks", str(folder / "truth_peaks.nii.gz"), {"color": "plain", "scaled": False})],
        selection=(0, 0, 0),
    )


def _cache_folder() -> Path:
    return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericCacheLocation))


class CurvesView(QWidget):
    """Shows the curves of `evaluation`, or `message` until there is one."""

    chosen = pyqtSignal(object)  # the `Row` of a point that was clicked

    def __init__(self) -> None:
        super().__init__()
        self.evaluation: Evaluation | None = None
        self.marked: Row | None = None
        self.message = "Simulating crossings…"
        self.probe: Callable[[float, float], PointHit | None] = lambda _x, _y: None
        self.setMinimumSize(420, 320)
        self.setMouseTracking(True)
        self.setAccessibleName("Curves against the crossing angle")

    def paintEvent(self, event: QPaintEvent | None) -> None:
        theme, painter = current_theme(), QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.page))
        canvas, box = Canvas(painter, theme, on_screen=True), Box(0, 0, self.width(), self.height())
        if self.evaluation is None:
            canvas.notice(box, self.message)
        else:
            self.probe = draw_evaluation(canvas, box, self.evaluation, _SHOWN, marked=self.marked)
        painter.end()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            hit = self.probe(event.position().x(), event.position().y())
            self.setCursor(Qt.CursorShape.PointingHandCursor if hit else Qt.CursorShape.ArrowCursor)
            QToolTip.showText(event.globalPosition().toPoint(), tooltip(hit.text) if hit else "", self)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event is None or event.button() != Qt.MouseButton.LeftButton:
            return
        if hit := self.probe(event.position().x(), event.position().y()):
            self.chosen.emit(hit.row)

    def mark(self, row: Row) -> None:
        self.marked = row
        self.update()


class EvaluationDialog(QDialog):
    """Runs the evaluation of the scan that is active when it opens, and keeps the curves whatever is opened next."""

    def __init__(self, session: Session) -> None:
        super().__init__(session.window)
        self.session, self._owner, self._is_closed = session, f"evaluation {id(self)}", False
        state = session.state
        self.setWindowTitle(f"What the scheme of {state.current.spec.name} can resolve")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(560, min(660, session.window.height() - 40))
        self.summary, self.curves, self.progress = plain_label(wrap=True), CurvesView(), QProgressBar()
        self.hint = plain_label("Click a point to open its trials in place of the scene.", wrap=True)
        self.save = button("Save…", "Write the table and a figure of every measure to a folder.", self._save)
        self.dismiss = button("Cancel", "Stop any work, and close this dialog.", self.close)
        self.curves.chosen.connect(self._open_trials)
        layout, bottom = QVBoxLayout(self), row_of(self.progress, self.hint, self.save, self.dismiss)
        bottom.setStretch(0, 1)
        bottom.setStretch(1, 1)
        layout.addWidget(self.summary)
        layout.addWidget(self.curves, 1)
        layout.addLayout(bottom)
        for widget in (self.summary, self.hint, self.save):
            widget.hide()

        def work(progress: Progress) -> tuple[Evaluation, str]:
            recipe, simulated = scan_recipe(state.current.dataset, state.analysis, part_of(progress, 0, 0.1))
            return evaluate(recipe, part_of(progress, 0.1, 1)), simulated

        job = Job("Evaluating the scheme", work, self._show, self._explain, self.reject)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(lambda: self.progress.setValue(round(100 * job.share)))
        self._ticker.start()
        session.jobs.submit(self._owner, job)

    def _show(self, result: tuple[Evaluation, str]) -> None:
        evaluation, simulated = result
        self.curves.evaluation = evaluation
        lines = [*evaluation.sentences(), simulated, *evaluation.doubts, *evaluation.failures]
        self.summary.setText(in_window_words(join_messages("\n", lines)))
        self.summary.setToolTip(tooltip(in_window_words(join_messages("\n", evaluation.notes))))
        self._end_work()
        for widget in (self.summary, self.hint, self.save):
            widget.show()

    def _explain(self, error: Exception) -> None:
        self.curves.message = in_window_words(error.explanation) if isinstance(error, InputError) else ""
        self._end_work()
        if not isinstance(error, InputError):
            self.session.show_error(error)

    def _end_work(self) -> None:
        self._ticker.stop()
        self.progress.hide()
        self.dismiss.setText("Close")
        self.curves.update()

    def _open_trials(self, row: Row) -> None:
        if (evaluation := self.curves.evaluation) is None:
            return

        def mark() -> None:
            if not self._is_closed:
                self.curves.mark(row)

        job = Job(
            "Simulating the trials",
            lambda _: trials_scene(evaluation, row),
            lambda description: self.session.open(description, None, mark),
        )
        self.session.jobs.submit(self._owner, job)

    def _save(self) -> None:
        evaluation, session = self.curves.evaluation, self.session
        if evaluation is None or not (folder := file_dialogs.ask_folder(self, "Folder for the table and the figure")):
            return
        job = Job(
            "Saving the evaluation",
            lambda _: write_evaluation(folder, evaluation, write_evaluation_figure),
            lambda _: session.message.emit(f"Saved the table and the figure in {Path(folder).name}"),
            kind=JobKind.EXPORT,
        )
        session.jobs.submit(f"write {folder}", job)

    def done(self, result: int) -> None:
        """End the dialog's work, however it is closed."""
        self._is_closed = True
        self._ticker.stop()
        self.session.jobs.drop(self._owner)
        super().done(result)
