"""ODFs from a micro-CT or microscopy volume, by its structure tensor. Start with `tensor.block_odfs`."""
