"""The window: widgets in, scene changes out."""
