"""ODFs from diffusion signals and from volumes. Arrays go in and come out, and no file format is known here.

Start with `table`, which lists the methods, and `methods.prepare`, which sets one up for a scan.
"""
