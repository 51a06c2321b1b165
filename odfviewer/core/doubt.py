"""The kind of note that casts doubt on a result."""

from __future__ import annotations

from odfviewer.core.messages import Message


class Doubt(Message):
    """A note that says that the result may be wrong. Commands print it as a warning, and outputs list it apart."""
