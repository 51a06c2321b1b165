"""What is open, the settings and the selection, with change signals and caches. No widgets."""
