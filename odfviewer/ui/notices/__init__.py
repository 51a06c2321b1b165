"""The warnings and offers that appear above the views.

Each module watches for one condition, and posts to the `NoticeBar` of `widgets/notice_bar.py`. `untested.py` is a short
example.
"""
