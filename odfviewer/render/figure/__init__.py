"""Pages of a physical size, and the files made of them."""
