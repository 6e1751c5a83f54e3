"""``speller run``."""

from typing import Annotated

from typer import Argument, Context

from speller.cli import board_options as b
from speller.cli import options as o


def run(
    context: Context,
    protocol: Annotated[str | None, Argument(help=f"{o.PROTOCOLS} Not needed with --resume.")] = None,
    stream: o.StreamName = "",
    participant: o.ParticipantId = "",
    text: o.Text = None,
    text_file: o.TextFile = None,
    seed: o.Seed = None,
    trials: o.MostTrials = None,
    out: o.Out = None,
    yes: o.Yes = False,
    json: o.Json = False,
    decoder: o.DecoderName = None,
    stop: o.Stop = None,
    abstain: o.Abstain = None,
    mean: o.Mean = None,
    covariance: o.Covariance = None,
    pool: o.PoolName = None,
    auto_reset: o.AutoReset = None,
    layout: o.LayoutName = None,
    design: o.DesignName = None,
    prior: o.Prior = None,
    suggestions: o.Suggestions = None,
    language_model: o.WordModel = None,
    keys: o.SendKeys = None,
    present: o.Present = None,
    audio_device: o.AudioDevice = None,
    questions: o.Questions = None,
    screen: o.ScreenIndex = None,
    fullscreen: o.Fullscreen = None,
    panel: o.ShowPanel = True,
    report: o.Report = True,
    include: o.Include = None,
    exclude: o.Exclude = None,
    latency: o.Latency = None,
    photodiode: o.Photodiode = None,
    resume: o.Resume = None,
    fresh: o.Fresh = False,
    local_only: o.LocalOnly = False,
    private: o.Private = False,
    board: b.Name = None,
    board_port: b.Port = "",
    board_address: b.Address = "",
    board_serial: b.Serial = "",
    board_file: b.File = "",
) -> None:
    """Run a session with an amplifier. With --text or --text-file it is copy spelling."""
    from speller.app import launch
    from speller.cli.printing.lines import Printer

    common = launch.SessionOptions(
        Printer(json=json),
        out,
        trials,
        panel,
        unattended=yes,
        resume=resume,
        local_only=local_only,
        fresh=fresh,
        private=private,
        write_report=report,
    )
    text = o.text_to_spell(text, text_file)
    changes, eeg = o.protocol_changes(context.params), b.eeg_source(context.params)
    launch.run(protocol, changes, common, participant=participant, text=text, **eeg)
