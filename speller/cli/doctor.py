"""``speller doctor``."""

from typing import Annotated

from typer import Exit, Option

from speller.cli import options as o

_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red"}


def doctor(
    json: Annotated[bool, Option("--json", help="Print a line of JSON for each check, and nothing else.")] = False,
    local_only: Annotated[bool, Option("--local-only", help="Look at this machine's streams only.")] = False,
    stream: o.StreamName = "",
) -> None:
    """Check this machine, its screens and the streams in sight. Each problem comes with its fix."""
    from dataclasses import asdict

    from rich.console import Console

    from speller.cli.printing.lines import plain, print_json
    from speller.doctor.checks import examine

    console, states = Console(highlight=False, soft_wrap=True), []
    for finding in examine(local_only=local_only, stream=stream):
        states.append(finding.status)
        if json:
            print_json({"event": "check", **asdict(finding)})
        else:
            words = plain(finding.detail) + plain(f" Fix: {finding.fix}" if finding.fix else "", "bold")
            console.print(plain(f"{finding.status:8}", _STYLES[finding.status]), plain(f"{finding.check:10}"), words)
    failed, warnings = states.count("failed"), states.count("warning")
    if json:
        print_json({"event": "summary", "ready": not failed, "failed": failed, "warnings": warnings})
    else:
        verdict = "A session cannot run yet" if failed else "Nothing that a session needs has failed"
        console.print(f"\n{verdict}. Failures: {failed}. Warnings: {warnings}.", style="bold")
    raise Exit(2 if failed else 0)
