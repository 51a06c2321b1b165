"""From a micro-CT or microscopy volume to an SH image. Start at `plan.make_plan`, then `run.write_structure`."""
