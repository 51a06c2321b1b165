"""The experiments of `odfviewer reproduce`. Each is a module with `run(trials, rng) -> ExperimentResult`."""

from odfviewer.validation import best_scales, calibration, structure_sweep
from odfviewer.validation.complexity import classes_by_method, classification, oblate, peam
from odfviewer.validation.morphology import b_values, graded_shapes, length_ratio, noise, noisy_copies, three_fibers
from odfviewer.validation.undersampling import recovery, sensing_order

# The name is that of the experiment's files, and what --only takes.
EXPERIMENTS = {
    "table1": graded_shapes.run,
    "table2": noise.run,
    "three_fibers": three_fibers.run,
    "table3_2": noisy_copies.run,
    "table3_3": b_values.run,
    "table3_4": length_ratio.run,
    "peam": peam.run,
    "oblate": oblate.run,
    "classification": classification.run,
    "table6_3": classes_by_method.run,
    "recovery": recovery.run,
    "sensing_order": sensing_order.run,
    "structure": structure_sweep.run,
    "best_scales": best_scales.run,
    "calibration": calibration.run,
}
