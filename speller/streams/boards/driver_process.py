"""Kept for the start window, until it calls ``start_command``."""

import subprocess

NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)
