"""The actions that several menus, buttons or dialogs share: changing fields, making regions and exporting.

Each module stands alone. `field_commands.set_options` is behind every control of how a field is read.
"""
