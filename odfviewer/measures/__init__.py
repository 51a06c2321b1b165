"""Numbers that describe ODFs. Arrays go in and come out, and no file format is known here.

Start with `analysis.table`, which lists every measure. `admat` has the papers' metrics, `lobes` the peaks, and `noise`
what the measured signal says. `grid` and `sampling` turn ODFs into the amplitudes that all of them read.
"""
