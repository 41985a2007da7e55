"""Users' files, as they keep them. The right reading, or a message that names the option that settles it.

    bytes           `content` unpacks them, and `text` decodes them
    cells           `delimited` or `workbooks`; for millions of rows, `long_tables`
    named columns   `table`, which knows them by `headings`; `rows` leaves out what is not data, or not wanted
    values          `numbers`, `dates`, `weeks` and `ids`
    a meaning       `series`, `networks`, `register` or `region`

Each step writes what it decided in an `account`, which the user is shown. `advice` finds the options that its
messages advise, and `preview` reads the top of a table that no reader may yet understand.
"""
