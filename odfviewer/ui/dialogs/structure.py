"""ODFs from a micro-CT or microscopy volume: the settings beside a preview of one block."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QImage, QResizeEvent
from PyQt6.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QProgressBar, QSpinBox, QVBoxLayout, QWidget

from odfviewer.core.errors import InputError
from odfviewer.core.messages import join_messages
from odfviewer.core.parallel import Progress, part_of
from odfviewer.io.sidecar import stem_of
from odfviewer.io.volumes.opening import NIFTI_SUFFIXES, TIFF_SUFFIXES
from odfviewer.render.plots.block_preview import draw_block
from odfviewer.ui.dialogs.export import Preview
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets import file_dialogs, messages
from odfviewer.ui.widgets.appearance import current_theme
from odfviewer.ui.widgets.editors import SettingsForm, button, plain_label, row_of, tooltip
from odfviewer.ui.widgets.wording import in_window_words
from odfviewer.workflows.structure.plan import StructurePlan, make_plan
from odfviewer.workflows.structure.run import write_structure
from odfviewer.workflows.structure.settings import StructureSettings

_VOLUME_FILTER = f"Volumes (*{' *'.join(NIFTI_SUFFIXES + TIFF_SUFFIXES)});;All files (*)"
_INVITATION = "Choose a volume: a NIfTI image, a TIFF stack, a folder of TIFF slices or a Zarr store."
_STOPPED = "Stopped. With the same settings and file name, it resumes."
_FORM_WIDTH = 330


class StructureDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("ODFs from a volume")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(min(980, parent.width() - 60), min(620, parent.height() - 40))
        self.session = session
        self._values: dict[str, Any] = {}
        self._plan: StructurePlan | None = None
        self._writing: Job | None = None
        self._previewer = f"block preview {id(self)}"
        self._writer = ""

        self.path = QLineEdit(placeholderText="File or folder", accessibleName="Volume")
        self.path.editingFinished.connect(self._path_typed)
        self.form = SettingsForm([row for row in StructureSettings.table().values() if row.name != "chunk"])
        self.form.edited.connect(self._edited)
        self.form.form.insertRow(0, plain_label("Volume"), self.path)
        choose_file = button("File…", "A NIfTI image or a TIFF stack.", self._choose_file)
        choose_folder = button("Folder…", "A folder of TIFF slices, or a Zarr store.", self._choose_folder)
        self.form.form.insertRow(1, "", row_of(choose_file, choose_folder))
        self.position = [QSpinBox(keyboardTracking=False, accessibleName=f"Previewed block {axis}") for axis in "IJK"]
        for spin in self.position:
            spin.setToolTip(tooltip("The block to preview, counted from 0 along the volume's x, y and z."))
            spin.valueChanged.connect(self._changed)
        self.form.form.addRow(plain_label("Previewed block"), row_of(*self.position))
        self.form.setFixedWidth(_FORM_WIDTH)
        self.summary, self.status = plain_label(wrap=True), plain_label()
        self.summary.setFixedWidth(_FORM_WIDTH)
        self.preview = Preview()
        self.preview.message = _INVITATION
        self.progress = QProgressBar()
        self.start = button("Make ODFs…", "Choose a file, analyse the whole volume and open it.", self._start)
        self.cancel = button("Cancel", "Stop. The finished chunks are kept.", self._cancel)
        self.dismiss = button("Close", "Close this dialog.", self.close)
        self._lay_out()

        self._pause = QTimer(self, singleShot=True, interval=120)
        self._pause.timeout.connect(self._draw)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(lambda: self._writing and self.progress.setValue(round(100 * self._writing.share)))
        self._show_state()

    def _lay_out(self) -> None:
        left, top, layout = QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        left.addWidget(self.form)
        left.addSpacing(8)
        left.addWidget(self.summary)
        left.addStretch()
        top.addLayout(left)
        top.addWidget(self.preview, 1)
        bottom = row_of(self.progress, self.status, self.start, self.cancel, self.dismiss)
        bottom.setStretch(0, 100)
        bottom.setStretch(1, 1)
        layout.addLayout(top, 1)
        layout.addLayout(bottom)

    def set_volume(self, path: str | None) -> None:
        if path is not None:
            self.path.setText(path)
            self._plan = None
            self._changed()

    def _path_typed(self) -> None:
        if self.path.isModified():
            self.set_volume(self.path.text())

    def _choose_file(self) -> None:
        self.set_volume(file_dialogs.ask_open(self, "Volume", _VOLUME_FILTER))

    def _choose_folder(self) -> None:
        self.set_volume(file_dialogs.ask_folder(self, "Folder of slices, or Zarr store"))

    def _edited(self, name: str, value: Any) -> None:
        self._values[name] = value
        self._changed()

    def _changed(self) -> None:
        self.session.jobs.drop(self._previewer)
        self._pause.start()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self._plan is not None:
            self._changed()

    def _planner(self) -> Callable[[Progress], StructurePlan]:
        """A function that makes the plan for the form's present values, and may run on any thread."""
        path, values = self.path.text().strip(), dict(self._values)
        return lambda progress: make_plan(path, StructureSettings(**values), progress)

    def _draw(self) -> None:
        if not self.path.text().strip():
            self._show_nothing(_INVITATION)
            return
        if self.preview.image is None:  # or the last error would stay while the new values are tried
            self._show_nothing("Previewing a block…")
        planner, before, asked = self._planner(), self._plan, [spin.value() for spin in self.position]
        size = self.preview.width() - 16, self.preview.height() - 16
        look = self.devicePixelRatioF(), current_theme(), self.session.state.display.convention == "radiological"

        def work(progress: Progress) -> tuple[StructurePlan, list[int], QImage]:
            plan = planner(part_of(progress, 0, 0.2))
            index = plan.middle_block if before is None else plan.block_near(asked, before)
            return plan, index, draw_block(plan.read_block(index, part_of(progress, 0.2, 1)), size, *look)

        self.session.jobs.submit(self._previewer, Job("Previewing a block", work, self._show, self._explain))

    def _show(self, result: tuple[StructurePlan, list[int], QImage]) -> None:
        plan, index, self.preview.image = result
        self._plan = plan
        for spin, size, place in zip(self.position, plan.grid_shape, index, strict=True):
            spin.blockSignals(True)
            spin.setRange(0, size - 1)
            spin.setValue(place)
            spin.blockSignals(False)
        self.summary.setText(in_window_words(join_messages("\n\n", [plan.summary(), *plan.notes])))
        self._show_state()

    def _explain(self, error: Exception) -> None:
        if isinstance(error, InputError):
            name = f"{Path(error.path).name}: " if error.path else ""
            self._show_nothing(name + in_window_words(error.explanation))
        else:
            self._show_nothing("")
            messages.show_error(self, error)

    def _show_nothing(self, message: str) -> None:
        self.preview.image, self.preview.message = None, message
        self.summary.clear()
        self._show_state()

    def _show_state(self) -> None:
        is_writing, is_ready = self._writing is not None, self.preview.image is not None
        self.form.setEnabled(not is_writing)
        for spin in self.position:
            spin.setEnabled(is_ready)
        self.start.setEnabled(is_ready and not is_writing)
        for widget, shown in ((self.progress, is_writing), (self.cancel, is_writing), (self.dismiss, not is_writing)):
            widget.setVisible(shown)
        self.preview.update()

    def _start(self) -> None:
        name = stem_of(Path(self.path.text().strip())).split(".")[0] + "_odf"
        path = file_dialogs.ask_save(
            self, "Save the ODFs as an SH image", name, "NIfTI (*.nii.gz *.nii);;MRtrix (*.mif)"
        )
        if path is None:
            return
        planner = self._planner()

        def done(_: object) -> None:
            self._ended("")
            self.close()
            self.session.message.emit(f"Saved {Path(path).name}")
            self.session.open_paths([path])

        def failed(error: Exception) -> None:
            self._ended("")
            messages.show_error(self, error)

        self._writing = Job(
            f"Writing {Path(path).name}",
            lambda progress: write_structure(path, planner(part_of(progress, 0, 0)), progress=progress),
            done,
            failed,
            lambda: self._ended(_STOPPED),
            JobKind.EXPORT,
        )
        self._writer = f"write {path}"
        self.session.jobs.submit(self._writer, self._writing)
        self.progress.setValue(0)
        self.status.clear()
        self._ticker.start()
        self._show_state()

    def _cancel(self) -> None:
        if self._writing is not None:
            self.session.jobs.drop(self._writer)
            self._ended(_STOPPED)

    def _ended(self, message: str) -> None:
        self._writing = None
        self._ticker.stop()
        self.status.setText(message)
        self._show_state()

    def done(self, result: int) -> None:
        """End the dialog's jobs, however it is closed."""
        self._cancel()
        self._pause.stop()
        self.session.jobs.drop(self._previewer)
        super().done(result)
