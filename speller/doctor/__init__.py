"""``speller doctor``: the checks of a computer and its streams."""
