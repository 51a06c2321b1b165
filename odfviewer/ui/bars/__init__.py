"""The toolbar (`toolbar.py`, with its map list and position boxes) and the status bar (`status_bar.py`)."""
