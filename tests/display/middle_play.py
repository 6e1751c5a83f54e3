"""Run as a program: draws scenes of the centre and rsvp stages in a real window, and prints what it finds as JSON."""

import json
from dataclasses import replace

import numpy as np
from PIL import ImageGrab

from speller.display.geometry import areas
from speller.display.stages import stage_picture
from speller.display.stages.stage import Picture
from speller.display.window import Renderer
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.playback import Scene
from speller.paradigm.steps import trial_grid

SIZE = 400, 300
TRIALS = 30  # enough to fill every store


def main():
    from psychopy import logging, visual

    logging.console.setLevel(logging.CRITICAL)
    options = {"checkTiming": False, "gammaErrorPolicy": "ignore", "colorSpace": "hex", "winType": "pyglet"}
    window = visual.Window(SIZE, pos=(0, 0), color="#0b0e14", **options)
    counts = {"painted": 0, "textures": 0}
    count_calls(Picture, "paint", counts, "painted")
    count_calls(visual.ImageStim, "__init__", counts, "textures")
    print(json.dumps({name: examine(window, load_protocol(name), counts) for name in ("centre", "rsvp")}))
    window.close()


def count_calls(owner, method, counts, name):
    original = getattr(owner, method)

    def counted(*arguments, **options):
        counts[name] += 1
        return original(*arguments, **options)

    setattr(owner, method, counted)


def examine(window, protocol, counts):
    renderer = Renderer(window, override(protocol, {"timing": {"patch": True}}))
    found = {"differences": [], "patch": [], "painted_in_flashes": 0}

    def compare(scene):
        renderer.draw(scene)
        window.flip()
        shot, corner = ImageGrab.grab((0, 0, *SIZE)), areas(SIZE).patch.box
        found["patch"] += np.unique(shot.crop(corner)).tolist()
        shot.paste(protocol.style.background, corner)
        found["differences"].append(int(np.abs(np.asarray(shot, int) - stage_picture(protocol, scene, SIZE)).max()))

    def trial(number):
        scene = Scene(trial_grid(protocol, words={"WORD1": f"W{number}"}), f"TEXT {number}")
        renderer.draw(scene)
        return scene

    textures = []
    for number in range(2 * TRIALS if protocol.stage == "centre" else TRIALS):
        scene = trial(number)
        textures.append(counts["textures"])
    found["new_textures"] = textures[-1] - textures[-6]
    before = counts["painted"]
    for cell in scene.grid.flashing:
        renderer.draw(replace(scene, lit=(cell,)))
        renderer.draw(scene)
    found["painted_in_flashes"] = counts["painted"] - before
    for changes in ({"cue": 1}, {"lit": (0,)}, {}, {"lit": (5,)}, {"message": "Paused", "lit": (5,)}):
        compare(replace(scene, **changes))
    return found


if __name__ == "__main__":
    main()
