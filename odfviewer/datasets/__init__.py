"""Opening an input as a field, and recording what was assumed. Only this package converts basis and frame."""
