"""A stand-in for the Hugging Face hub on this computer, with a tiny model of random weights and ways to fail."""

import hashlib
import json
import re
import threading
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from safetensors.numpy import save

from speller.language.downloads import File, Model

NAME, REVISION, WEIGHTS = "Lab/Tiny", "a" * 40, "model.safetensors"
WIDTH = 64


@cache
def tiny_files():
    config = {"model_type": "llama", "num_hidden_layers": 1, "num_attention_heads": 2, "hidden_size": WIDTH}
    config |= {"rms_norm_eps": 1e-5, "tie_word_embeddings": True}
    matrices = [f"self_attn.{kind}_proj" for kind in "qkvo"] + [f"mlp.{kind}_proj" for kind in ("gate", "up", "down")]
    shapes = {f"layers.0.{name}": (WIDTH, WIDTH) for name in matrices} | {"embed_tokens": (1024, WIDTH)}
    shapes |= dict.fromkeys(["norm", "layers.0.input_layernorm", "layers.0.post_attention_layernorm"], (WIDTH,))
    rng = np.random.default_rng(0)
    return {
        "config.json": json.dumps(config).encode(),
        "tokenizer.json": json.dumps({"decoder": {"type": "ByteLevel"}}).encode(),
        WEIGHTS: save({f"model.{name}.weight": rng.random(shape, np.float32) for name, shape in shapes.items()}),
    }


def checksum(name, content):
    if name == WEIGHTS:
        return hashlib.sha256(content).hexdigest()
    return hashlib.sha1(b"blob %d\0%b" % (len(content), content)).hexdigest()


def tiny_model():
    files = tuple(File(name, len(content), checksum(name, content)) for name, content in tiny_files().items())
    return Model(NAME, REVISION, "mit", files)


class Hub(ThreadingHTTPServer):
    """Its attributes say how it behaves. Faults apply to the weights only."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.files, self.revision, self.family = dict(tiny_files()), REVISION, "llama"
        self.stated_size = None  # of the weights, if not their own
        self.page = None  # answers every request, as a sign-in page does
        self.status = None
        self.tamper = lambda content: content
        self.takes_ranges = True
        self.cuts = []  # for each request in turn, the bytes after which the connection is dropped
        self.go_on = threading.Event()  # while it is clear, a connection hangs before it is dropped
        self.go_on.set()
        self.requests = []  # the path and the headers of each

    def starts(self):
        """The byte from which each request for the weights asked."""
        return [_start(headers) for path, headers in self.requests if path.startswith("GET") and WEIGHTS in path]


def _start(headers):
    return int(headers.get("Range", "bytes=0-").removeprefix("bytes=").removesuffix("-"))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        hub = self.server
        hub.requests.append((f"{self.command} {self.path}", self.headers))
        file = re.fullmatch(f"/{NAME}/resolve/[0-9a-f]{{40}}/(.+)", self.path)
        if hub.page or hub.status:
            self.answer(hub.status or 200, hub.page or b"")
        elif self.path == f"/api/models/{NAME}":
            facts = {"id": NAME, "sha": hub.revision, "config": {"model_type": hub.family}}
            facts |= {"siblings": [{"rfilename": name} for name in hub.files], "cardData": {"license": "mit"}}
            self.answer(200, json.dumps(facts).encode())
        elif file and file[1] in hub.files:
            self.send_file(file[1], hub.files[file[1]])
        else:
            self.answer(404, b"", {"X-Error-Code": "RepoNotFound"})

    do_HEAD = do_GET

    def send_file(self, name, content):
        hub, headers = self.server, {"ETag": checksum(name, content)}
        if name != WEIGHTS:
            self.answer(200, content, headers)
        elif self.command == "HEAD":
            self.answer(200, content, headers | {"X-Linked-Size": str(hub.stated_size or len(content))})
        else:
            start = _start(self.headers) if hub.takes_ranges else 0
            self.answer(206 if start else 200, hub.tamper(content)[start:], cut=hub.cuts.pop(0) if hub.cuts else None)

    def answer(self, status, content, headers=None, cut=None):
        self.send_response(status)
        for name, value in {"Content-Length": str(len(content)), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            with suppress(ConnectionError):
                self.wfile.write(content[:cut])
        if cut is not None:
            self.server.go_on.wait()

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(monkeypatch):
    """A hub that this process and its children take for the real one."""
    from huggingface_hub import constants

    with Hub() as hub:
        threading.Thread(target=hub.serve_forever, args=(0.01,), daemon=True).start()
        for name in ("HF_TOKEN", "HF_HOME", "HF_HUB_OFFLINE"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("HF_ENDPOINT", hub.address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(constants, "ENDPOINT", hub.address)
        template = hub.address + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        try:
            yield hub
        finally:
            hub.go_on.set()
            hub.shutdown()
