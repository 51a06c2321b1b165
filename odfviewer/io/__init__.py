"""Files in and out. Basis and frame are converted here and nowhere else."""
