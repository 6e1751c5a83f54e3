"""The command that lists, downloads and removes models."""

from typing import Annotated

from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn
from typer import Argument, Context, Option, Typer

from speller.cli.printing.terminal import REMARKS, print_json, print_line, print_remark
from speller.language import downloads
from speller.language.downloads import Model, megabytes

Name = Annotated[str, Argument(metavar="NAME", help="neural for the recommended one, or its name on the hub.")]
Json = Annotated[bool, Option("--json", help="Print a line of JSON for each model, and nothing else.")]

_STATES = {"installed": "installed", "unfinished": "partly downloaded", "absent": "not downloaded"}

app = Typer()


@app.callback(invoke_without_command=True)
def models(context: Context, json: Json = False) -> None:
    """List, download or remove the neural language models, which make free spelling faster."""
    if context.invoked_subcommand is not None:
        return
    found = downloads.all_models()
    if json:
        for model in found:
            _print_model(model)
        return
    names = [f"{model.name} ({model.alias})" if model.alias else model.name for model in found]
    width = max(map(len, names))
    print_line(f"{'Model':{width}}  {'Size':>8}  {'Licence':12}  State", "bold")
    for name, model in zip(names, found, strict=True):
        print_line(f"{name:{width}}  {megabytes(model.size):>8}  {model.licence:12}  {_STATES[model.state]}")
    print()
    print_line(f"Models are kept in {downloads.models_folder()}", "dim")
    if not downloads.has_extra():
        print_line(downloads.NEEDS_EXTRA, "yellow")
    elif not downloads.installed("neural"):
        print_line("To download the recommended one, run: speller models get neural")


@app.command()
def get(name: Name, json: Json = False) -> None:
    """Download a model from the Hugging Face hub. A download that was cut goes on from where it stopped."""
    from speller.language import hub

    model = hub.look_up(name)
    verb = "Checking" if model.state == "installed" else "Downloading"
    print_remark(f"{verb} {model.name}: {megabytes(model.size)}, licence {model.licence}.")
    columns = "{task.description}", BarColumn(), DownloadColumn(), TimeRemainingColumn()
    with Progress(*columns, console=REMARKS, transient=True, disable=not REMARKS.is_terminal) as bar:
        task = bar.add_task(verb, total=model.size)
        hub.download(
            model, lambda done: bar.update(task, completed=done, description=verb if done < model.size else "Preparing")
        )
    if json:
        _print_model(model)
        return
    use = "Free spelling now uses it" if model.alias else f"Choose it with --language-model {model.name}"
    print_line(f"Installed in {model.folder}")
    print_line(f"{use}. It needs no network.")


@app.command()
def remove(name: Name) -> None:
    """Delete a model from this computer."""
    name = downloads.hub_name(name)
    print_line(f"Removed {name}." if downloads.remove(name) else f"{name} is not on this computer.")


def _print_model(model: Model) -> None:
    facts = {"name": model.name, "alias": model.alias, "kind": model.kind, "revision": model.revision}
    folder = str(model.folder) if model.state == "installed" else None
    state = {"state": model.state, "folder": folder}
    print_json({"event": "model", **facts, "bytes": model.size, "licence": model.licence, **state})
