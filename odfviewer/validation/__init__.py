"""The experiments of `odfviewer reproduce`. Each is a module with `run(trials, rng) -> ExperimentResult`."""

from odfviewer.validation import (
    b_values,
    calibration,
    classification,
    length_ratio,
    noise,
    peam,
    recovery,
    structure_sweep,
    three_fibers,
)

# The name is that of the experiment's files, and what --only takes.
EXPERIMENTS = {
    "table2": noise.run,
    "three_fibers": three_fibers.run,
    "table3_3": b_values.run,
    "table3_4": length_ratio.run,
    "peam": peam.run,
    "classification": classification.run,
    "recovery": recovery.run,
    "structure": structure_sweep.run,
    "calibration": calibration.run,
}
