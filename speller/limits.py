"""Sizes and rates past which input is refused. All lie well above real use."""

MAX_CHANNELS = 256
MIN_RATE, MAX_RATE = 32.0, 20_000.0  # Hz
MAX_SYMBOLS = 256
MAX_STIMULI = 12  # that the decoder tells apart
MAX_FLASHES = 2000  # in one trial
MAX_MARKER = 65_536  # characters
MAX_QUESTION = 200  # characters
MAX_SETTINGS_FILE = 1_000_000  # bytes
MAX_RECORDING_FILE = 4_000_000_000  # bytes
MAX_SAMPLE_TABLE = 2_000_000_000  # bytes of text
MAX_VALUES = 500_000_000  # samples times channels in one recording: 4 GB in memory
