"""Reading and writing files. The science is in other packages."""
