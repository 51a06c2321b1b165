"""From a micro-CT or microscopy volume to an SH image."""
