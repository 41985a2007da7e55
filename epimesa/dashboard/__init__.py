"""The browser lab.

`serving` sends the page, whose files are in `web`. `requests` answers it, from the tab's `project`, the run on screen
in `running` and the `results` of many runs, in the `wording` of the reader's language. `limits` bounds them all.
"""
