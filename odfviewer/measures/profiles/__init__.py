"""Measures along a bundle of streamlines (Yeatman et al. 2012). Start at `profile.bundle_profile`."""
