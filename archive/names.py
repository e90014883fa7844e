"""The names that users give to runs, sets, sources and surveys."""


def is_name(text: str) -> bool:
    """Whether it has 1 to 200 printable characters."""
    return 0 < len(text) <= 200 and text.isprintable()
