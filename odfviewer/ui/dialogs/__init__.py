"""The dialogs, a module for each subject. Most open from `menus`; plain questions are in `widgets/messages.py`."""
