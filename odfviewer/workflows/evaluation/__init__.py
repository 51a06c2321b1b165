"""Scoring reconstruction methods on simulated crossings, against crossing angle and SNR.

Start with a `recipe.Recipe`. `run.evaluate(recipe, progress)` gives a `result.Evaluation`, and
`files.write_evaluation` saves it. The voxels behind one point of a curve are `recipe.trials_at(angle, snr)`, and
`files.write_trials` saves them as a scan that opens with the same ODFs. `render.plots.evaluation` draws the curves.

`true_peaks` gives the same scores for any field, against a file of peaks.
"""
