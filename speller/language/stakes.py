"""What selecting a key by mistake costs, beside a letter. The decoder multiplies the odds that it needs by that."""

from collections.abc import Mapping, Sequence

from speller.language.editor import Editor

STAKES = {"speak": 4.0, "sleep": 2.0}  # what was said cannot be unsaid
CONFIRMING = 7.0  # the stake of the second selection that clears, ends or wakes
SECOND_STEP = 2.0  # multiplies a key's stake: a wrong group costs one trial to take back, and a wrong key two


def stakes(editor: Editor, keys: Sequence[str], routes: Mapping[str, str]) -> dict[str, float]:
    """Those that are not 1, for the next trial. ``routes`` holds the symbol that leads to each key."""
    layout = editor.layout
    actions = {key: layout.key(key).action for key in keys}
    costs = {key: STAKES[action] for key, action in actions.items() if action in STAKES}
    costs = {editor.pending: CONFIRMING} if editor.pending else costs
    if layout.steps == 1:
        return costs
    return {key: SECOND_STEP * costs.get(key, 1.0) for key in keys if routes[key] == key}
