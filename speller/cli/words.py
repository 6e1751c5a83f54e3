"""The command for a participant's stored words."""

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
