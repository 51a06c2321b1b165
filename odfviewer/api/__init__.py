"""The public Python interface, which `odfviewer/__init__.py` exports.

Start at `loading` (`load`, `from_array`), `field` (`OdfField`), `figures` and `viewing`. `scenes` turns the keywords of
the last two into the options that the command line also fills in. Nothing here imports `cli`.
"""
