"""A tiny Llama with random weights, and its forward pass in plain NumPy."""

import json

import numpy as np
from safetensors.numpy import save_file
from scipy.special import expit, softmax

WIDTH, HEADS, KEY_HEADS, LAYERS, BASE = 64, 4, 2, 2, 500.0
SIZE = WIDTH // HEADS
MERGES = [("Ġ", "t"), ("h", "e"), ("Ġt", "he"), ("Ġ", "a"), ("i", "n")]


def save_llama(folder, **changes):
    """Returns its weights."""
    printable = [*range(33, 127), *range(161, 173), *range(174, 256)]
    tokens = ["<s>", *map(chr, printable), *(chr(256 + n) for n in range(256 - len(printable))), *map("".join, MERGES)]
    bytewise = {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": True, "use_regex": True}
    model = {"type": "BPE", "vocab": {token: n for n, token in enumerate(tokens)}, "merges": MERGES}
    tokenizer = {"version": "1.0", "added_tokens": [], "pre_tokenizer": bytewise, "decoder": bytewise, "model": model}
    config = {"model_type": "llama", "hidden_size": WIDTH, "num_hidden_layers": LAYERS, "rms_norm_eps": 1e-5}
    config |= {"num_attention_heads": HEADS, "num_key_value_heads": KEY_HEADS, "rope_theta": BASE} | changes

    rng, rows = np.random.default_rng(0), {"model.embed_tokens": len(tokens), "lm_head": len(tokens)}
    norms = ["model.norm"]
    for layer in (f"model.layers.{n}" for n in range(LAYERS)):
        rows |= {f"{layer}.self_attn.{kind}_proj": KEY_HEADS * SIZE if kind in "kv" else WIDTH for kind in "qkvo"}
        rows |= {f"{layer}.mlp.{kind}_proj": WIDTH for kind in ("gate", "up", "down")}
        norms += [f"{layer}.input_layernorm", f"{layer}.post_attention_layernorm"]
    weights = {name: rng.normal(0, WIDTH**-0.5, (count, WIDTH)) for name, count in rows.items()}
    weights |= {name: rng.uniform(0.5, 1.5, WIDTH) for name in norms}
    folder.mkdir(exist_ok=True)
    (folder / "config.json").write_text(json.dumps(config))
    (folder / "tokenizer.json").write_text(json.dumps(tokenizer))
    save_file({f"{name}.weight": w.astype("f4") for name, w in weights.items()}, folder / "model.safetensors")
    return weights


def next_token(weights, tokens):
    def normalised(x, name):
        return x / np.sqrt(np.mean(x**2, -1, keepdims=True) + 1e-5) * weights[name]

    def rotated(x):
        angles = np.outer(np.arange(len(tokens)), BASE ** -(np.arange(0, SIZE, 2) / SIZE))[:, None]
        turned = (x[..., : SIZE // 2] + 1j * x[..., SIZE // 2 :]) * np.exp(1j * angles)
        return np.concatenate([turned.real, turned.imag], -1)

    state = weights["model.embed_tokens"][tokens]
    for layer in (f"model.layers.{n}" for n in range(LAYERS)):
        x = normalised(state, f"{layer}.input_layernorm")
        q, k, v = ((x @ weights[f"{layer}.self_attn.{kind}_proj"].T).reshape(len(x), -1, SIZE) for kind in "qkv")
        k, v = (np.repeat(part, HEADS // KEY_HEADS, axis=1) for part in (rotated(k), v))
        scores = np.einsum("qhd,khd->hqk", rotated(q), k) / np.sqrt(SIZE)
        attention = softmax(np.where(np.tri(len(x)), scores, -np.inf), -1)
        attended = np.einsum("hqk,khd->qhd", attention, v).reshape(len(x), -1)
        state = state + attended @ weights[f"{layer}.self_attn.o_proj"].T
        x = normalised(state, f"{layer}.post_attention_layernorm")
        gate, up = (x @ weights[f"{layer}.mlp.{kind}_proj"].T for kind in ("gate", "up"))
        state = state + (gate * expit(gate) * up) @ weights[f"{layer}.mlp.down_proj"].T
    return softmax(normalised(state[-1], "model.norm") @ weights["lm_head"].T)
