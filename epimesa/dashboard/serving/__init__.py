"""Serving the page: the widget, its template, Solara's server and what guards it."""
