"""The browser lab.

`serving` sends the page, whose files are in `web`. `requests` answers what the page asks for. `project` holds a tab's
work, `running` the run on screen, and `results` what comes from many runs. `wording` puts all of that in the reader's
language. `limits` says how much a tab may ask of the server.
"""
