"""The export dialog chooses a figure's panels."""

from odfviewer.scene.edits import document_edits


def test_panels_are_ticked_in_a_menu(window, qtbot):
    window.commands.show_export_dialog()
    dialog = window.commands.export_dialog
    editor = dialog.form.editors["panels"]
    assert not editor.isVisible()
    window.session.scene.edit(document_edits.set_figure, layout="panels")
    assert editor.isVisible() and editor.button.text() == "4 panels"
    for label in ("Point cloud", "Metrics", "Glyph"):
        editor.menu.aboutToShow.emit()
        next(action for action in editor.menu.actions() if action.text() == label).trigger()
    assert window.session.state.figure.panels == "adm,admat,glyph" and editor.button.text() == "3 panels"
    qtbot.waitUntil(lambda: "(c) The ODF" in dialog.caption.toPlainText(), timeout=30_000)
