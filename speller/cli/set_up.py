"""The commands that look after this computer and its participants: words, forget and shortcut."""

from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Option


def words(
    participant: Annotated[str, Option(metavar="ID", help="Whose; without it, any stored under no ID.")] = "",
    erase: Annotated[bool, Option("--erase", help="Delete them.")] = False,
) -> None:
    """List or erase the words and phrases that free spelling has learned."""
    from speller.cli.printing.lines import plain
    from speller.language.lexicon import MAX_PHRASES
    from speller.storage.words import WordsFile

    console = Console(highlight=False, soft_wrap=True)
    whose = f'participant "{participant}"' if participant else "sessions with no participant ID"
    nothing = f"No words are stored for {whose}."
    file = WordsFile(participant, lambda text: Console(stderr=True, soft_wrap=True).print(plain(text, "yellow")))
    if erase:
        done = f"Erased the words and phrases of {whose}. Session folders still hold what was typed."
        console.print(plain(done if file.erase() else nothing))
        return
    own = file.load()
    if not own.words:
        console.print(plain(nothing))
        return
    console.print(plain(f"Stored in {file.path}", "dim"))
    console.print("Phrases", style="bold")
    for phrase in own.phrases(MAX_PHRASES):
        console.print(plain(f"  {phrase}"))
    console.print("Words, with the times used", style="bold")
    for word, count in sorted(own.words.items(), key=lambda item: (-item[1], item[0])):
        console.print(plain(f"{count:6}  {word}"))


def forget(
    participant: Annotated[str, Option(metavar="ID", help="Whose.")],
    words: Annotated[bool, Option("--words", help="Erase their words and phrases too.")] = False,
) -> None:
    """Erase the response that the decoder remembers of a participant."""
    from speller.cli.printing.lines import plain
    from speller.storage.responses import ResponseFile
    from speller.storage.words import WordsFile

    erased = ["remembered response"] if ResponseFile(participant, print).erase() else []
    if words and WordsFile(participant, print).erase():
        erased.append("words")
    done = f'Erased the {" and the ".join(erased)} of participant "{participant}". Session folders keep their copies.'
    Console(soft_wrap=True).print(plain(done if erased else f'Nothing is remembered of participant "{participant}".'))


def shortcut(
    folder: Annotated[Path, Option(metavar="DIR", help="Where it starts, and so saves at first.")] = Path(),
    remove: Annotated[bool, Option("--remove", help="Take it away again.")] = False,
) -> None:
    """Put the speller on the desktop and in the menu of programs. It opens with no console."""
    from speller.app.shortcuts import add_shortcuts, remove_shortcuts
    from speller.cli.printing.lines import plain

    if remove:
        lines = [f"Removed {path}" for path in remove_shortcuts()] or ["There is no shortcut."]
    else:
        lines = [f"Made {path}" for path in add_shortcuts(folder)]
    for line in lines:
        Console(soft_wrap=True).print(plain(line))
