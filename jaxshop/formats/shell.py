"""What users type into a shell, be it cmd.exe or a POSIX one: environment variables, and the values of flags."""

import os
import re
import shlex
import sys

SWITCH_WORDS = dict.fromkeys(("", "0", "false", "no", "off", "none"), False)
SWITCH_WORDS |= dict.fromkeys(("1", "true", "yes", "on"), True)


def setting(name: str) -> str | None:
    """Return a variable's value, or None. It loses the quotes and outer spaces that `set` in cmd.exe leaves in it."""
    value = os.environ.get(name)
    return None if value is None else value.strip().strip('"')


def switch(name: str) -> bool | None:
    """Return whether a variable says on or off, or None if it is not set or says something else."""
    value = setting(name)
    return None if value is None else SWITCH_WORDS.get(value.lower())


def as_argument(text: str) -> str:
    """Return a flag's value as advice must spell it to be pasted. cmd.exe honours only double quotes."""
    if re.fullmatch(r"[\w.-]+", text):
        return text
    if sys.platform != "win32" and re.search(r'["$`!\\]', text):  # These keep their meaning in double quotes.
        return shlex.quote(text)
    return '"' + text.replace('"', '""') + '"'
