"""Running slow work off the GUI thread, with progress and Cancel.

Start at `queue.py`. It takes its threads from `kept_threads.py`, and delivers results through `courier.py`.
"""
