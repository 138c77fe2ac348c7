"""Commands that we print for the user to paste, quoted for the user's own shell."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

#: No shell gives these a meaning. A comma makes a list in PowerShell, and brackets make a pattern in zsh.
_PLAIN = re.compile(r"[\w+=:./-]+")


def is_windows_shell() -> bool:
    """PowerShell or the Command Prompt. Git Bash and its kin set ``MSYSTEM``, and quote as Linux does."""
    return sys.platform == "win32" and "MSYSTEM" not in os.environ


def quoted(word: str) -> str:
    if not is_windows_shell():
        return word if _PLAIN.fullmatch(word.replace(",", "")) else shlex.quote(word)
    if _PLAIN.fullmatch(word.replace("\\", "")):
        return word
    if not re.search('[$`"“”„%]', word):
        return f'"{word}"'
    # No one form of these suits both of Windows's shells, so this is PowerShell's, to which curly quotes are quotes.
    return "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))
