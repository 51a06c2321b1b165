"""The menus: a module for each."""
