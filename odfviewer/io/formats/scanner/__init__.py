"""Readers of DICOM, Bruker ParaVision, NRRD and DSI Studio files.

Start at `dicom`, `bruker`, `nrrd_image` or `dsi_studio`. `folders` recognises a scanner's folder and picks its series.
"""
