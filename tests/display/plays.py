"""Run as a program, with the name of a play: opens a real window, and prints what happens as lines of JSON."""

import json
import sys
import time

import numpy as np
import psutil
from PIL import ImageGrab

from speller.display.geometry import areas, cell_rects, window_rect
from speller.display.window import open_window
from speller.errors import SpellerError
from speller.paradigm.grid import Grid
from speller.paradigm.loading import load_protocol
from speller.paradigm.playback import Alert, Quit, RunTrial, Scene, Step
from speller.paradigm.presentation import Screen, Style
from speller.paradigm.protocol import Protocol, Timing

LETTERS = tuple("ABCDEFGHIJKL")
GRID = Grid(3, 4, LETTERS, LETTERS)
WORDS = Grid(2, 2, ("yes", "no", "A", "B"), ("yes please", "no", "A", "B"), ("suggestion", "plain") * 2)
STYLE = Style(highlight="colour", lit="#ffc857")
PLACE = window_rect((1366, 768), 480)


def say(**facts):
    print(json.dumps(facts), flush=True)


def play(orders, mark=lambda marker, time: say(**marker, time=time), receive=None, panel_width=480, **screen):
    queue, first = iter(orders), Scene(GRID, message="Notice", prompt="Press Space")
    screen = Screen(**{"fullscreen": False, **screen})
    protocol = Protocol(layout=load_protocol("copy").layout, style=STYLE, screen=screen, timing=Timing(patch=True))
    options = {"clock": time.perf_counter, "on_space": lambda: say(event="space"), "panel_width": panel_width}
    with open_window(protocol, first, **options) as window:
        window.play(receive or (lambda: queue), mark)


def flashes():
    """Each marker, with the symbols whose cells are lit on the screen as it is sent."""

    def mark(marker, time):
        shot, grid = ImageGrab.grab(PLACE.box), WORDS if "yes" in seen else GRID
        shares = [(np.asarray(shot.crop(r.box)) == (255, 200, 87)).all(2).mean() for r in cell_rects(PLACE.size, grid)]
        patch = np.unique(shot.crop(areas(PLACE.size).patch.box)).tolist()
        seen.update(marker.get("symbols", ()))
        lit = [symbol for symbol, share in zip(grid.cells, shares, strict=True) if share > 0.5]
        say(**marker, time=time, lit=lit, patch=patch)

    seen = set()
    first = RunTrial(Scene(GRID, goal="HI", cue=7), 0.2, ((0, 5, 11), (1, 2), (7,)))
    play([first, Step(Scene(GRID, "H", selected=7), 0.1), RunTrial(Scene(WORDS), 0.2, ((0, 3), (1,))), Quit()], mark)


def whole_grid():
    """The box that the lit grid takes on the desktop, for each screen, in a window and full screen."""

    def mark(marker, time):
        if marker["event"] == "flash":
            rows, columns = (np.asarray(ImageGrab.grab()) == (255, 200, 87)).all(2).nonzero()
            say(box=[int(columns.min()), int(rows.min()), int(columns.max()) + 1, int(rows.max()) + 1])

    for index, fullscreen in ((0, True), (1, True), (1, False), (2, True)):
        play([RunTrial(Scene(GRID), 0.1, (tuple(range(12)),)), Quit()], mark, index=index, fullscreen=fullscreen)


def alerts():
    """Whether an alert shows: full screen and in a window, with and without a panel."""

    def mark(marker, time):
        if marker["event"] == "shown":
            red, _, blue = np.moveaxis(np.asarray(ImageGrab.grab(), int), 2, 0)
            say(alert=bool((red - blue > 60).any()))

    for fullscreen, panel_width in ((True, 480), (False, 480), (False, 0)):
        orders = [Alert("Check the cap."), Step(Scene(GRID), 0.05, ({"event": "shown"},)), Quit()]
        play(orders, mark, panel_width=panel_width, fullscreen=fullscreen)


def countdown():
    """The columns and rows in which the screen differs from the still grid, at each marker and between them."""

    def look(event):
        shots.append(np.asarray(ImageGrab.grab(PLACE.box)))
        rows, columns = (shots[-1] != shots[0]).any(2).nonzero()
        box = [int(columns.min()), int(rows.min()), int(columns.max()) + 1, int(rows.max()) + 1] if rows.size else None
        say(event=event, box=box)

    def mark(marker, time):
        if marker["event"] != "screen":
            look(marker["event"])

    def receive():
        if shots:
            look("between")
        return orders

    shots, orders = [], iter([RunTrial(Scene(GRID), 2.0, ((),), counts_down=True), Quit()])
    play([], mark, receive)


def endless():
    play([RunTrial(Scene(GRID), 0.1, ((0,), (1,)) * 1000)], fullscreen=True)


def still():
    play([], fullscreen=True)


def changes(count=90):
    """Memory as the text and a label keep changing."""

    def mark(marker, time):
        say(**marker, time=time, megabytes=psutil.Process().memory_info().rss / 1e6)

    def step(index):
        kinds = ("plain",) * 10 + ("suggestion",) * 2
        grid = Grid(3, 4, LETTERS, (*LETTERS[4:], *(f"{letter} {index}" for letter in "abcd")), kinds)
        return Step(Scene(grid, "word " * index), 0.001, ({"event": "change"},))

    orders = map(step, range(int(count)))
    play([], mark, lambda: [next(orders, Quit())])


def interrupted():
    def receive():
        raise EOFError

    try:
        play([], receive=receive)
    except EOFError:
        import pyglet

        say(event="left", windows=len(list(pyglet.app.windows)))
    play([], index=7)


if __name__ == "__main__":
    try:
        globals()[sys.argv[1]](*sys.argv[2:])
    except SpellerError as error:
        say(event="error", message=str(error))
