"""The quality check of a field's scan, as a slow result."""

from __future__ import annotations

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.datasets.dwi.quality import ScanQuality, quality_of
from odfviewer.scene.cache.derived import slow
from odfviewer.scene.model.fields import OpenField


def no_scan_error(opened: OpenField) -> InputError:
    return InputError("Only a DWI has volumes to check.", "Open a scan, or attach one.", opened.spec.input)


@slow("Checking the volumes")
def scan_quality(opened: OpenField, progress: Progress) -> ScanQuality:
    if (quality := quality_of(opened.dataset, progress)) is None:
        raise no_scan_error(opened)
    return quality
