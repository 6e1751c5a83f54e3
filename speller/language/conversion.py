"""Converts a Llama model's weights, once, into an ONNX graph with 8-bit weights.

The graph takes any number of new tokens. Each has a position, and a row of a mask that says which of the cached and
the new tokens it follows. One pass can therefore score a whole tree of continuations.

    tokens, positions   (1, new)                      mask     (new, visible + new)
    visible             the cache's slots in use      asked    the new tokens whose successors are wanted
    keys_N, values_N    (1, slots, width), layer N    outputs  probabilities (1, asked, vocabulary), and new_keys_N and
                                                               new_values_N (1, new, width)
"""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import ml_dtypes  # noqa: F401  (lets NumPy read bfloat16)
import numpy as np
from onnx import TensorProto, helper, numpy_helper
from safetensors import SafetensorError, safe_open

from speller.errors import SpellerError
from speller.files import locked, write_atomically
from speller.language.downloads import RECOMMENDED, models_folder

GRAPH, WEIGHTS = "graph.onnx", "weights.bin"
POSITIONS = 1024  # tokens in the longest text
_PREPARED = "prepared-1"  # the number goes up whenever the graph changes
_BLOCK = 64  # weights that share a scale
_ZERO = 128  # the byte that stands for a weight of 0
_ROWS_AT_ONCE = 4096  # of a matrix, which bounds the memory
_PAGE = 4096  # bytes, to which weights are aligned so that they can be mapped from the file
_LOCK_SECONDS = 300.0  # of waiting for another program that converts the same model
_OTHER_FAMILY = f"Give a Llama model with a byte-level tokenizer, such as {RECOMMENDED}."


@dataclass(frozen=True)
class Architecture:
    """What the graph needs to know from a model's config.json."""

    layers: int
    heads: int
    key_heads: int
    head_size: int
    epsilon: float
    rotary_base: float
    has_own_output: bool  # or else the embeddings serve as the output matrix


def prepare(folder: Path) -> Path:
    """The graph of the model in ``folder``, which is converted if it has not been yet.

    The graph is written after its weights, and atomically, so a conversion that was cut is done again.
    """
    architecture = _read_architecture(folder)
    try:
        target = _target(folder)
        if not (target / GRAPH).is_file():
            target.mkdir(parents=True, exist_ok=True)
            with locked(target, wait=_LOCK_SECONDS):
                if not (target / GRAPH).is_file():
                    _convert(folder, architecture, target)
    except OSError as error:
        cause = error.strerror or error
        raise SpellerError(f"Cannot prepare the model in {folder}: {cause}. Check the disk's free space.") from error
    except (SafetensorError, KeyError, ValueError, TypeError) as error:
        raise SpellerError(f"The weights in {folder} are damaged or incomplete. Fetch the model again.") from error
    return target / GRAPH


def _read_architecture(folder: Path) -> Architecture:
    try:
        config, tokenizer = (json.loads((folder / name).read_bytes()) for name in ("config.json", "tokenizer.json"))
        rotary = config.get("rope_parameters") or config.get("rope_scaling") or {"rope_type": "default"}
        is_plain = rotary.get("rope_type") == "default" and not (config.get("attention_bias") or config.get("mlp_bias"))
        is_llama = config.get("model_type") == "llama" and config.get("hidden_act", "silu") == "silu"
        if not (is_llama and is_plain and (tokenizer.get("decoder") or {}).get("type") == "ByteLevel"):
            raise SpellerError(f"The speller cannot run the kind of model in {folder}. {_OTHER_FAMILY}")
        heads = int(config["num_attention_heads"])
        return Architecture(
            layers=int(config["num_hidden_layers"]),
            heads=heads,
            key_heads=int(config.get("num_key_value_heads") or heads),
            head_size=int(config.get("head_dim") or config["hidden_size"] // heads),
            epsilon=float(config["rms_norm_eps"]),
            rotary_base=float(rotary.get("rope_theta") or config.get("rope_theta", 10_000)),
            has_own_output=not config.get("tie_word_embeddings"),
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise SpellerError(
            f"{folder} holds no whole model. It needs an intact config.json, tokenizer.json and model.safetensors."
        ) from error


def _target(folder: Path) -> Path:
    """A download holds its own conversion. A lab's folder may be read-only, and its files may change."""
    if folder.parent == models_folder():
        return folder / _PREPARED
    files = [folder / "config.json", *sorted(folder.glob("*.safetensors"))]
    identity = [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return models_folder() / _PREPARED / hashlib.sha256(ascii(identity).encode()).hexdigest()[:16]


def _convert(folder: Path, architecture: Architecture, target: Path) -> None:
    files: dict[str, Path] = {}
    for path in sorted(folder.glob("*.safetensors")):
        with safe_open(path, "numpy") as tensors:
            files |= dict.fromkeys(tensors.keys(), path)

    def read(name: str) -> np.ndarray:
        with safe_open(files[f"{name}.weight"], "numpy") as tensors:  # closing it frees the pages that were read
            return np.asarray(tensors.get_tensor(f"{name}.weight"))

    try:
        with (target / WEIGHTS).open("wb") as file:
            graph = _Llama(architecture, read, _Builder(file)).graph()
            file.flush()
            os.fsync(file.fileno())
        versions = [helper.make_opsetid("", 23), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(graph, ir_version=10, opset_imports=versions)
        write_atomically(target / GRAPH, model.SerializeToString())
    except Exception:
        (target / WEIGHTS).unlink(missing_ok=True)
        raise


def quantised(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bytes (rows, blocks, _BLOCK) and scales (rows, blocks), such that a weight is (byte - _ZERO) * scale."""
    blocks = matrix.reshape(len(matrix), -1, _BLOCK)
    codes, scales = np.empty(blocks.shape, np.uint8), np.empty(blocks.shape[:2], np.float32)
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        weights = blocks[rows].astype(np.float32)
        if not np.isfinite(weights).all():
            raise ValueError("a weight is not a number")
        scales[rows] = np.maximum(np.abs(weights).max(axis=2) / (_ZERO - 1), np.finfo(np.float32).tiny)
        codes[rows] = np.rint(weights / scales[rows, :, None]) + _ZERO
    return codes, scales


@dataclass(frozen=True)
class _Matrix:
    """A quantised matrix in the graph."""

    codes: str
    scales: str
    rows: int
    columns: int


class _Builder:
    """Collects a graph's parts, and returns the name of each. Matrices go straight into ``file``."""

    def __init__(self, file: BinaryIO) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []
        self._file = file

    def apply(self, operator: str, *inputs: str, name: str = "", **attributes: Any) -> str:
        name = name or f"{operator}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [name], **attributes))
        return name

    def constant(self, value: Any, dtype: type = np.float32) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value).astype(dtype), name))
        return name

    def matrix(self, weights: np.ndarray) -> _Matrix:
        codes, scales = quantised(weights)
        return _Matrix(self._stored(codes), self._stored(scales), *weights.shape)

    def _stored(self, array: np.ndarray) -> str:
        name, kind = f"constant_{len(self.constants)}", helper.np_dtype_to_tensor_dtype(array.dtype)
        tensor = TensorProto(name=name, data_type=kind, dims=array.shape, data_location=TensorProto.EXTERNAL)
        self._file.write(bytes(-self._file.tell() % _PAGE))
        for key, value in (("location", WEIGHTS), ("offset", self._file.tell()), ("length", array.nbytes)):
            tensor.external_data.add(key=key, value=str(value))
        self._file.write(array.data)
        self.constants.append(tensor)
        return name


class _Llama:
    """The model's forward pass, written as a graph."""

    def __init__(self, architecture: Architecture, read: Callable[[str], np.ndarray], builder: _Builder) -> None:
        self._architecture, self._read, self._builder, self._apply = architecture, read, builder, builder.apply
        frequencies = architecture.rotary_base ** -(np.arange(0, architecture.head_size, 2) / architecture.head_size)
        angles = np.outer(np.arange(POSITIONS), frequencies)
        self._rotation = builder.constant(np.cos(angles)), builder.constant(np.sin(angles)), "positions"

    def graph(self) -> Any:
        architecture, apply = self._architecture, self._apply
        embeddings = self._builder.matrix(self._read("model.embed_tokens"))
        state = self._embedded(embeddings)
        for layer in range(architecture.layers):
            state = apply("Add", state, self._attention(state, layer))
            state = apply("Add", state, self._feed_forward(state, layer))
        state = self._normalised(apply("Gather", state, "asked", axis=1), "model.norm")
        output = self._builder.matrix(self._read("lm_head")) if architecture.has_own_output else embeddings
        apply("Softmax", self._product(state, output), name="probabilities")

        declare, width = helper.make_tensor_value_info, architecture.key_heads * architecture.head_size
        caches = [f"{kind}_{layer}" for layer in range(architecture.layers) for kind in ("keys", "values")]
        inputs = [
            *(declare(name, TensorProto.INT64, [1, "new"]) for name in ("tokens", "positions")),
            *(declare(name, TensorProto.INT64, [name]) for name in ("visible", "asked")),
            declare("mask", TensorProto.BOOL, ["new", "all"]),
            *(declare(name, TensorProto.FLOAT, [1, "slots", width]) for name in caches),
        ]
        outputs = [
            declare("probabilities", TensorProto.FLOAT, [1, "asked", output.rows]),
            *(declare(f"new_{name}", TensorProto.FLOAT, [1, "new", width]) for name in caches),
        ]
        return helper.make_graph(self._builder.nodes, "llama", inputs, outputs, self._builder.constants)

    def _embedded(self, embeddings: _Matrix) -> str:
        apply, constant = self._apply, self._builder.constant
        codes = apply("Cast", apply("Gather", embeddings.codes, "tokens"), to=TensorProto.FLOAT)
        scales = apply("Unsqueeze", apply("Gather", embeddings.scales, "tokens"), constant([-1], np.int64))
        blocks = apply("Mul", apply("Sub", codes, constant(_ZERO)), scales)
        return apply("Reshape", blocks, constant([1, -1, embeddings.columns], np.int64))

    def _attention(self, state: str, layer: int) -> str:
        apply, part = self._apply, f"model.layers.{layer}"
        heads, key_heads = self._architecture.heads, self._architecture.key_heads
        state = self._normalised(state, f"{part}.input_layernorm")
        queries, keys, values = (self._linear(state, f"{part}.self_attn.{kind}_proj") for kind in "qkv")
        queries = apply("RotaryEmbedding", queries, *self._rotation, num_heads=heads)
        keys = apply("RotaryEmbedding", keys, *self._rotation, num_heads=key_heads, name=f"new_keys_{layer}")
        values = apply("Identity", values, name=f"new_values_{layer}")
        keys = apply("Concat", apply("Gather", f"keys_{layer}", "visible", axis=1), keys, axis=1)
        values = apply("Concat", apply("Gather", f"values_{layer}", "visible", axis=1), values, axis=1)
        attended = apply("Attention", queries, keys, values, "mask", q_num_heads=heads, kv_num_heads=key_heads)
        return self._linear(attended, f"{part}.self_attn.o_proj")

    def _feed_forward(self, state: str, layer: int) -> str:
        apply, part = self._apply, f"model.layers.{layer}"
        state = self._normalised(state, f"{part}.post_attention_layernorm")
        gate, up = (self._linear(state, f"{part}.mlp.{kind}_proj") for kind in ("gate", "up"))
        return self._linear(apply("Mul", apply("Mul", gate, apply("Sigmoid", gate)), up), f"{part}.mlp.down_proj")

    def _normalised(self, state: str, name: str) -> str:
        gains = self._builder.constant(self._read(name))
        return self._apply("RMSNormalization", state, gains, epsilon=self._architecture.epsilon)

    def _linear(self, state: str, name: str) -> str:
        return self._product(state, self._builder.matrix(self._read(name)))

    def _product(self, state: str, matrix: _Matrix) -> str:
        """Accuracy level 4 quantises each token's activations too, in blocks, so that the product is in integers."""
        sizes: dict[str, Any] = {"K": matrix.columns, "N": matrix.rows, "bits": 8, "block_size": _BLOCK}
        inputs = state, matrix.codes, matrix.scales
        return self._apply("MatMulNBits", *inputs, domain="com.microsoft", accuracy_level=4, **sizes)
