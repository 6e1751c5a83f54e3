"""Runs a converted model on a tree of tokens. Texts that begin alike share the work on their beginning."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from tokenizers import Tokenizer

from speller.errors import SpellerError
from speller.language.conversion import POSITIONS, prepare

SLOTS = POSITIONS  # tokens whose keys and values are cached
_KEPT_DISTRIBUTIONS = 256  # of the next token, which take 200 KB each
_TOKENS_AT_ONCE = 64  # in a pass, which bounds its memory


@dataclass(eq=False)
class Node:
    """A text, as its last token and the text before that. The root is the empty text."""

    token: int = -1
    parent: "Node | None" = None
    length: int = 0
    children: dict[int, "Node"] = field(default_factory=dict)
    slot: int | None = None  # of its keys and values in the cache
    last_use: int = 0

    def followed_by(self, tokens: Iterable[int]) -> "Node":
        """The longer text. Nothing is computed yet."""
        node = self
        for token in tokens:
            if token not in node.children:
                node.children[token] = Node(token, node, node.length + 1)
            node = node.children[token]
        return node

    def lineage(self) -> Iterator["Node"]:
        """From this back to the first token."""
        node = self
        while node.parent:
            yield node
            node = node.parent


class Transformer:
    """The model in a folder, on one core. Its memory is bounded: the texts unused for longest are forgotten."""

    def __init__(self, folder: Path) -> None:
        graph = prepare(folder)
        try:
            self.tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json")).compile()
            self._session = _session(graph)
            first_token = int(json.loads((folder / "config.json").read_bytes()).get("bos_token_id") or 0)
        except Exception as error:  # neither library has one base class for its errors
            raise SpellerError(
                f"The model in {folder} cannot be loaded. Delete {graph.parent}, or fetch the model again."
            ) from error
        self.beginning = Node().followed_by([first_token])  # of every text
        self.size: int = self._session.get_outputs()[0].shape[-1]  # of the vocabulary
        if max(self.tokenizer.get_vocab_size(), first_token + 1) > self.size:
            raise SpellerError(f"The tokenizer in {folder} belongs to another model. Fetch the model again.")
        self._cache = {
            entry.name: np.zeros((1, SLOTS, entry.shape[-1]), np.float32)
            for entry in self._session.get_inputs()
            if entry.name.startswith(("keys_", "values_"))
        }
        self._free, self._cached, self._uses = list(range(SLOTS)), list[Node](), 0
        self._distributions: dict[Node, np.ndarray] = {}  # the most recently used last

    def knows(self, node: Node) -> bool:
        """Whether ``next_tokens`` needs no pass for this text."""
        return node in self._distributions

    def next_tokens(self, nodes: Sequence[Node]) -> list[np.ndarray]:
        """For each text, the probability of every token to come next. Together they must fit into the cache."""
        asked = {node: None for node in nodes if not self.knows(node)}
        if asked:
            needed = self._use(asked)
            new = sorted((node for node in needed if node.slot is None or node in asked), key=lambda node: node.length)
            self._make_room(sum(node.slot is None for node in new))
            for start in range(0, len(new), _TOKENS_AT_ONCE):
                batch = new[start : start + _TOKENS_AT_ONCE]
                self._run(batch, [node for node in batch if node in asked] or batch[-1:])
        for node in nodes:
            self._distributions[node] = self._distributions.pop(node)
        distributions = [self._distributions[node] for node in nodes]
        for node in list(self._distributions)[:-_KEPT_DISTRIBUTIONS]:
            del self._distributions[node]
        return distributions

    def _use(self, nodes: Iterable[Node]) -> list[Node]:
        """Mark these texts and all their beginnings as the most recently used, and return them."""
        self._uses += 1
        used = []
        for node in nodes:
            for earlier in node.lineage():
                if earlier.last_use == self._uses:
                    break
                earlier.last_use = self._uses
                used.append(earlier)
        return used

    def _make_room(self, count: int) -> None:
        """A text is never used later than its beginning, so the tree is cut back from its leaves."""
        if count <= len(self._free):
            return
        self._cached.sort(key=lambda node: (-node.last_use, node.length))
        while count > len(self._free):
            node = self._cached.pop()
            assert node.parent
            assert node.slot is not None
            self._free.append(node.slot)
            node.slot = None
            node.parent.children.pop(node.token, None)

    def _run(self, new: list[Node], asked: list[Node]) -> None:
        """One pass. Each new token attends to its own beginning, whether that is cached or new too."""
        rows = {node: row for row, node in enumerate(new)}
        visible = [node for node in self._use(new) if node not in rows]
        columns = {node: column for column, node in enumerate([*visible, *new])}
        mask = np.zeros((len(new), len(columns)), bool)
        for node, row in rows.items():
            mask[row, [columns[earlier] for earlier in node.lineage()]] = True
        inputs = {
            "tokens": np.array([[node.token for node in new]], np.int64),
            "positions": np.array([[node.length - 1 for node in new]], np.int64),
            "visible": np.array([node.slot for node in visible], np.int64),
            "asked": np.array([rows[node] for node in asked], np.int64),
            "mask": mask,
        }
        probabilities, *states = self._session.run(None, inputs | self._cache)
        for node in new:
            if node.slot is None:
                node.slot = self._free.pop()
                self._cached.append(node)
        slots = np.array([node.slot for node in new])
        for cache, state in zip(self._cache.values(), states, strict=True):
            cache[0, slots] = state[0]
        self._distributions |= {node: row.copy() for node, row in zip(asked, probabilities[0], strict=True)}


def _session(graph: Path) -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # without this, ONNX Runtime reports its use to its makers
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # the other cores are the display's and the engine's
    options.log_severity_level = 4  # errors are raised, and need not be printed too
    return onnxruntime.InferenceSession(str(graph), options, providers=["CPUExecutionProvider"])
