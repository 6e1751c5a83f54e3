"""``speller forget``."""

from typing import Annotated

from rich.console import Console
from typer import Option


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
