"""From a source and settings to a field, with its notes. Basis and frame are converted here and nowhere else."""
