"""The language and the time zone in which pages, reports and figures are shown."""
