"""Printed commands give each shell the words that were meant."""

import json
import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stockbayes.core import shell
from stockbayes.core.errors import Choice

WORDS = ["r=Normal(0.1, 0.02)", "roles=a:catch,b:index", "q[trawl]=1", "it's.csv", "улов.csv", "US$ (t)", 'a"b', "5%"]


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(shell, "is_windows_shell", lambda: True)


@pytest.mark.skipif(shell.is_windows_shell() or not shutil.which("bash"), reason="needs bash")
@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.sampled_from(WORDS) | st.text("ab,*?[]{}~#$`'\" \\!;&\n"), min_size=1, max_size=5))
def test_bash_gets_the_words_back(words):
    printed = subprocess.run(["bash", "-c", f"printf '%s\\0' {shell.command_line(words)}"], capture_output=True)
    assert printed.stdout.decode().split("\0")[:-1] == words


@pytest.mark.skipif(not shutil.which("pwsh"), reason="needs PowerShell")
def test_powershell_gets_the_words_back(windows, tmp_path):
    words = [*WORDS, "C:\\my data\\a.csv", "“a” ‘b’", "@a", "a`b;c"]
    echo = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]
    (script := tmp_path / "echo.ps1").write_text(f"& {shell.command_line([*echo, *words])}", encoding="utf-8")
    printed = subprocess.run(["pwsh", "-NoProfile", "-File", script], capture_output=True, check=True)
    assert json.loads(printed.stdout) == words


def test_windows_gets_double_quotes_which_both_its_shells_read(windows):
    assert shell.command_line(["fit", "data\\a.csv", *WORDS[:2]]) == f'fit data\\a.csv "{WORDS[0]}" "{WORDS[1]}"'
    assert str(Choice("Sum", {"roles": "total catch:ignore"})) == 'Sum: set "roles=total catch:ignore".'
    assert shell.quoted("it's $5") == "'it''s $5'"


@pytest.mark.parametrize(
    ("platform", "in_git_bash", "expected"), [("win32", False, True), ("win32", True, False), ("darwin", False, False)]
)
def test_the_shell_is_known_by_the_platform(monkeypatch, platform, in_git_bash, expected):
    with monkeypatch.context() as patch:
        patch.setattr(shell.os, "environ", {"MSYSTEM": "MINGW64"} if in_git_bash else {})
        patch.setattr(sys, "platform", platform)
        assert shell.is_windows_shell() == expected
