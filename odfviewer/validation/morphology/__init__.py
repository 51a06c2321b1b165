"""Experiments on length ratio, separability and uncertainty (Sun et al. 2016; Sun 2014, chapter 3)."""
