"""The tabs. Each has ``show``, which draws it from a page, and ``ACTIONS``, which its controls take."""
