"""The commands that look after this computer and its participants: doctor, words, forget and shortcut."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from speller.cli import options as o
from speller.cli.printing.terminal import RESULTS, plain, print_json, print_line, print_remark

_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red"}


def doctor(
    amplifier: o.BoardOptions,
    json: Annotated[bool, Option("--json", help="Print a line of JSON for each check, and nothing else.")] = False,
    local_only: Annotated[bool, Option("--local-only", help="Look at this machine's streams only.")] = False,
    stream: o.StreamName = "",
    audio_device: o.AudioDevice = None,
    list_boards: Annotated[bool, Option("--list-boards", help="List the boards' names, and exit.")] = False,
) -> None:
    """Check this machine, its screens, its sound, and its streams or a board. Each problem comes with its fix."""
    from speller.doctor.checks import examine

    if list_boards:
        _list_boards(json)
        return
    chosen, states = amplifier.settings(stream), []
    for finding in examine(local_only=local_only, stream=stream, audio_device=audio_device or "", board=chosen):
        states.append(finding.status)
        if json:
            print_json({"event": "check", **asdict(finding)})
        else:
            words = plain(finding.detail) + plain(f" Fix: {finding.fix}" if finding.fix else "", "bold")
            status = plain(f"{finding.status:8}", _STYLES[finding.status])
            RESULTS.print(status, plain(f"{finding.check:10}"), words, soft_wrap=True)
    failed, warnings = states.count("failed"), states.count("warning")
    if json:
        print_json({"event": "summary", "ready": not failed, "failed": failed, "warnings": warnings})
    else:
        verdict = "A session cannot run yet" if failed else "Nothing that a session needs has failed"
        print()
        print_line(f"{verdict}. Failures: {failed}. Warnings: {warnings}.", "bold")
    raise Exit(2 if failed else 0)


def words(
    participant: Annotated[str, Option(metavar="ID", help="Whose; without it, any stored under no ID.")] = "",
    erase: Annotated[bool, Option("--erase", help="Delete them.")] = False,
) -> None:
    """List or erase the words and phrases that free spelling has learned."""
    from speller.language.lexicon import MAX_PHRASES
    from speller.storage.participant import WordsFile

    whose = f'participant "{participant}"' if participant else "sessions with no participant ID"
    nothing = f"No words are stored for {whose}."
    file = WordsFile(participant, lambda text: print_remark(text, "yellow"))
    if erase:
        done = f"Erased the words and phrases of {whose}. Session folders still hold what was typed."
        print_line(done if file.erase() else nothing)
        return
    own = file.load()
    if not own.words:
        print_line(nothing)
        return
    print_line(f"Stored in {file.path}", "dim")
    print_line("Phrases", style="bold")
    for phrase in own.phrases(MAX_PHRASES):
        print_line(f"  {phrase}")
    print_line("Words, with the times used", style="bold")
    for word, count in sorted(own.words.items(), key=lambda item: (-item[1], item[0])):
        print_line(f"{count:6}  {word}")


def forget(
    participant: Annotated[str, Option(metavar="ID", help="Whose.")],
    words: Annotated[bool, Option("--words", help="Erase their words and phrases too.")] = False,
) -> None:
    """Erase the response that the decoder remembers of a participant."""
    from speller.storage.participant import ResponseFile, WordsFile

    erased = ["remembered response"] if ResponseFile(participant, print).erase() else []
    if words and WordsFile(participant, print).erase():
        erased.append("words")
    done = f'Erased the {" and the ".join(erased)} of participant "{participant}". Session folders keep their copies.'
    print_line(done if erased else f'Nothing is remembered of participant "{participant}".')


def shortcut(
    folder: Annotated[Path, Option(metavar="DIR", help="Where it starts, and so saves at first.")] = Path(),
    remove: Annotated[bool, Option("--remove", help="Take it away again.")] = False,
) -> None:
    """Put the speller on the desktop and in the menu of programs. It opens with no console."""
    from speller.app.shortcuts import add_shortcuts, remove_shortcuts

    if remove:
        lines = [f"Removed {path}" for path in remove_shortcuts()] or ["There is no shortcut."]
    else:
        lines = [f"Made {path}" for path in add_shortcuts(folder)]
    for line in lines:
        print_line(line)


def _list_boards(json: bool) -> None:
    from speller.streams.boards.catalogue import eeg_boards

    for board in eeg_boards():
        name, channels = board.name, len(board.eeg_rows)
        if json:
            facts = {"name": name, "channels": channels, "rate": board.rate, "needs_port": board.needs_port}
            print_json({"event": "board", **facts})
        else:
            print(f"{name:28}{channels:4} channels{board.rate:7g} Hz{'  needs --board-port' * board.needs_port}")
