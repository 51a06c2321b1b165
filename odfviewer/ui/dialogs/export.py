"""The export dialog: the figure's settings beside a preview that follows the window."""

from __future__ import annotations

from functools import partial
from typing import Any

from PyQt6.QtCore import QRectF, Qt, QTimer
from PyQt6.QtGui import QBrush, QColor, QImage, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PyQt6.QtWidgets import QComboBox, QDialog, QHBoxLayout, QPlainTextEdit, QVBoxLayout, QWidget

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.render.figure.export import MM_PER_INCH, Page
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.settings import USUAL_PANELS, FigureSettings
from odfviewer.scene.model.state import State
from odfviewer.ui.commands.exporting import Exporter
from odfviewer.ui.dialogs.map_list import MapList
from odfviewer.ui.dialogs.panel_list import PanelList
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.widgets.appearance import current_theme
from odfviewer.ui.widgets.editors import NumberEditor, SettingsForm, button, plain_label, row_of
from odfviewer.ui.widgets.messages import copy_text
from odfviewer.ui.widgets.wording import in_window_words

_COLUMNS = {"One column": 85, "Two columns": 180}  # mm
_LENGTHS = ("width_mm", "height_mm")
_SLICE_SETTINGS = ("framing", "scale_bar", "orientation_labels", "direction_key", "markers")


class Preview(QWidget):
    """Shows `image` scaled to fit, or `message` if there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.image: QImage | None = None
        self.message = "Drawing…"
        self.setMinimumSize(420, 300)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().mid())
        if self.image is None:
            canvas = Canvas(painter, current_theme(), on_screen=True)
            canvas.rectangle(box := Box(0, 0, self.width(), self.height()), fill=canvas.theme.page)
            canvas.notice(box, self.message)
        else:
            size = (
                self.image.size()
                .toSizeF()
                .scaled(self.width() - 16, self.height() - 16, Qt.AspectRatioMode.KeepAspectRatio)
            )
            place = QRectF(
                (self.width() - size.width()) / 2, (self.height() - size.height()) / 2, size.width(), size.height()
            )
            painter.fillRect(place, QColor("white"))
            painter.fillRect(
                place, QBrush(QColor("#bbbbbb"), Qt.BrushStyle.DiagCrossPattern)
            )  # where it is transparent
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(place, self.image)
        painter.end()


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, exporter: Exporter) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export figure")
        self.resize(min(1080, parent.width() - 60), min(660, parent.height() - 40))
        self.workspace = exporter.workspace
        lists = {"metrics": MapList(self.workspace.scene), "panels": PanelList(self.workspace.scene)}
        self.form = SettingsForm(list(FigureSettings.table().values()), own=lists)
        self.form.edited.connect(self._edited)
        self.unit = QComboBox()
        self.unit.addItems(["mm", "inches"])
        self.unit.setToolTip("The unit of the width and height.")
        self.unit.currentIndexChanged.connect(self._change_unit)
        presets = [
            button(
                label,
                f"Make the figure {width} mm wide.",
                partial(self._edited, "width_mm", width),
            )
            for label, width in _COLUMNS.items()
        ]
        self.form.form.insertRow(list(self.form.editors).index("width_mm"), row_of(*presets, self.unit))
        self.preview, self.summary, self.caption = Preview(), plain_label(wrap=True), QPlainTextEdit(readOnly=True)
        self.caption.setToolTip("A caption for this figure: what each part shows, with its parameters.")
        self.caption.setAccessibleName("Caption")
        self.caption.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 12)
        self.save = button("Save…", "Save as PDF, SVG, PNG or TIFF.", exporter.save_figure)
        self.copy = button("Copy picture", "Copy the figure to the clipboard.", exporter.copy_picture)
        buttons = row_of(
            button("Copy caption", "Copy the caption above.", lambda: copy_text(self.caption.toPlainText())),
            button("Copy command line", "The command that draws this figure again.", exporter.copy_command_line),
            button(
                "Copy methods text", "A sentence with the parameters, and the citation.", exporter.copy_methods_text
            ),
            self.copy,
            self.save,
            button("Close", "The settings stay with the scene.", self.close),
        )
        buttons.insertStretch(3)
        left, right, top, layout = QVBoxLayout(), QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        left.addWidget(self.form)
        left.addStretch()
        right.addWidget(self.preview, 1)
        right.addWidget(self.summary)
        right.addWidget(self.caption)
        top.addLayout(left)
        top.addLayout(right, 1)
        layout.addLayout(top, 1)
        layout.addLayout(buttons)
        self._pause = QTimer(self, singleShot=True, interval=40)
        self._pause.timeout.connect(self._draw)
        self.workspace.scene.changed.connect(self._scene_changed)
        self.workspace.message.connect(self.summary.setText)

    @property
    def _mm_per_unit(self) -> float:
        return MM_PER_INCH if self.unit.currentIndex() else 1

    def _change_unit(self) -> None:
        for name in _LENGTHS:
            editor = self.form.editors[name]
            assert isinstance(editor, NumberEditor)
            editor.set_unit(" in" if self.unit.currentIndex() else " mm", 1 / self._mm_per_unit)
        self._show_settings()

    def _edited(self, name: str, value: Any) -> None:
        usual = {"panels": None} if name == "layout" else {}  # each layout starts with its own
        self.workspace.scene.edit(document_edits.set_figure, **{name: value}, **usual)

    def _scene_changed(self, old: State, new: State) -> None:
        if self.isVisible() and old.highlight == new.highlight:
            self._show_settings()
            self._pause.start()

    def _show_settings(self) -> None:
        figure = self.workspace.state.figure
        self.form.show_values(figure.to_dict())
        hidden = [
            *(() if figure.layout == "maps" else ["metrics"]),
            *(_SLICE_SETTINGS if figure.layout in (*PANELS, "panels") else ()),
            *(() if figure.layout in USUAL_PANELS else ["panels"]),
            *(() if figure.shown_panels or figure.layout == "overview" else ["intervals"]),
        ]
        hidden += ["framing"] if figure.layout == "3d" else []
        self.form.show_only([name for name in self.form.editors if name not in hidden])

    def showEvent(self, event: QShowEvent | None) -> None:
        self._show_settings()
        self._pause.start()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._pause.start()

    def _draw(self) -> None:
        state, density = self.workspace.state, self.devicePixelRatioF()
        room = (self.preview.width() - 16) * density, (self.preview.height() - 16) * density

        def work(progress: Progress) -> tuple[Page, QImage]:
            page = Page.of(state, progress)
            page.check_size()
            return page, page.image(
                min(pixels / side for pixels, side in zip(room, page.size_mm, strict=True)) * MM_PER_INCH
            )

        if self.isVisible():
            self.workspace.jobs.submit(
                "preview", Job("Drawing the preview", work, self._show, self._explain), interrupt=False
            )

    def _show(self, result: tuple[Page, QImage]) -> None:
        page, image = result
        (width, height), (across, down) = page.size_mm, page.pixel_size(page.state.figure.dpi)
        inches = f"{width / MM_PER_INCH:.2f} × {height / MM_PER_INCH:.2f} in"
        self._set_preview(image, f"{width:.0f} × {height:.0f} mm ({inches}), {across} × {down} pixels. {page.note}")
        self.caption.setPlainText(page.caption)

    def _explain(self, error: Exception) -> None:
        self.preview.message = in_window_words(error.explanation) if isinstance(error, InputError) else ""
        self._set_preview(None, "")
        self.caption.clear()
        if not isinstance(error, InputError):
            self.workspace.show_error(error)

    def _set_preview(self, image: QImage | None, summary: str) -> None:
        self.preview.image = image
        self.preview.update()
        self.summary.setText(summary)
        self.save.setEnabled(image is not None)
        self.copy.setEnabled(image is not None)
