import os
import subprocess
import sys

import numpy as np
import pytest

from speller.errors import SpellerError
from speller.language import transformer
from speller.language.conversion import WEIGHTS, prepare, quantised
from speller.language.transformer import Transformer
from tests.language.llama import next_token, save_llama

pytestmark = pytest.mark.usefixtures("data_folder")


@pytest.mark.parametrize("seed", range(3))
def test_any_tree_of_texts_gets_the_probabilities_of_the_plain_model(seed, tmp_path, monkeypatch):
    """The cache is so small that texts are forgotten, and computed again, all the time."""
    for name, value in {"SLOTS": 40, "_KEPT_DISTRIBUTIONS": 5, "_TOKENS_AT_ONCE": 7}.items():
        monkeypatch.setattr(transformer, name, value)
    weights, rng = save_llama(tmp_path / "model"), np.random.default_rng(seed)
    model = Transformer(tmp_path / "model")
    for _ in range(30):
        texts = [rng.integers(1, 4, rng.integers(10)).tolist() for _ in range(rng.integers(1, 5))]
        for text, found in zip(texts, model.next_tokens([*map(model.beginning.followed_by, texts)]), strict=True):
            assert np.abs(found - next_token(weights, [0, *text])).sum() < 0.1  # rounding to 8 bits gives 0.05


def test_quantised_weights_are_within_half_a_step():
    matrix = np.random.default_rng(0).standard_cauchy((50, 128)).astype("f4") * (np.arange(50) > 0)[:, None]
    codes, scales = quantised(matrix)
    errors = (codes - 128.0) * scales[..., None] - matrix.reshape(codes.shape)
    assert (np.abs(errors) <= 0.501 * scales[..., None]).all()


def test_a_folder_is_left_as_it_is_and_converted_again_only_when_needed(tmp_path):
    save_llama(folder := tmp_path / "model")
    files, graph = set(folder.iterdir()), prepare(folder)
    written = graph.stat().st_mtime_ns
    assert (prepare(folder).stat().st_mtime_ns, set(folder.iterdir())) == (written, files)
    graph.unlink()  # as after a conversion that was killed
    os.truncate(graph.with_name(WEIGHTS), 100)
    assert Transformer(folder).size > 256
    os.utime(folder / "model.safetensors", (0, 0))
    assert prepare(folder) != graph


@pytest.mark.parametrize("changes", [{"model_type": "gpt2"}, {"rope_scaling": {"rope_type": "llama3"}}])
def test_another_family_is_refused(changes, tmp_path):
    save_llama(tmp_path / "model", **changes)
    with pytest.raises(SpellerError, match="Give a Llama model"):
        Transformer(tmp_path / "model")


@pytest.mark.parametrize("changes", [{"num_hidden_layers": 3}, {"num_attention_heads": 0}, {"head_dim": 6}])
def test_settings_that_do_not_fit_the_weights_get_a_message(changes, tmp_path):
    save_llama(tmp_path / "model", **changes)
    with pytest.raises(SpellerError, match="model"):
        Transformer(tmp_path / "model")


@pytest.mark.parametrize("name", ["config.json", "tokenizer.json", "model.safetensors", WEIGHTS])
@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, path.stat().st_size // 2)])
def test_a_damaged_file_gets_a_message(name, damage, tmp_path):
    save_llama(folder := tmp_path / "model")
    damage(prepare(folder).with_name(name) if name == WEIGHTS else folder / name)
    with pytest.raises(SpellerError, match="model"):
        Transformer(folder)


@pytest.mark.long
def test_the_runtime_is_imported_only_after_its_telemetry_is_off():
    script = """
import os, sys
class Watcher:
    def find_spec(self, name, *_):
        if name == "onnxruntime":
            os._exit(7 if os.getenv("ORT_DISABLE_TELEMETRY") == "1" else 1)
os.environ.pop("ORT_DISABLE_TELEMETRY", None)
sys.meta_path.insert(0, Watcher())
from speller.language.transformer import _session
_session("graph.onnx")
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 7
