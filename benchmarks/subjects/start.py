"""Start the `odfviewer` command of the tree on PYTHONPATH, and print when its first slice and its panels are drawn.

It also runs the released version, so it knows only what both have. Times are in seconds since the epoch.
"""

import json
import os
import sys
import time

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from odfviewer.cli.main import main


def watch(application: QApplication, run=QApplication.exec) -> int:
    (window,) = (widget for widget in application.topLevelWidgets() if hasattr(widget, "docks"))
    view, figures = window.views.front if hasattr(window, "views") else window.slice, {}

    def look() -> None:
        if window.session.state.fields and view.is_current:
            view.repaint()
            figures.setdefault("slice", time.time())
            if not window.docks.painter.outdated:
                print(json.dumps(figures | {"panels": time.time()}), flush=True)
                os._exit(0)

    timer = QTimer(interval=10, timeout=look)
    timer.start()
    return run()


if __name__ == "__main__":
    QApplication.exec = watch
    sys.exit(main())
