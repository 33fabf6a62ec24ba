"""The README's snippets run as they stand, and its links lead somewhere."""

import re
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.rst").read_text(encoding="utf-8")
SNIPPETS = re.findall(r"^\.\. code-block:: python\n((?:\n|    .*\n)+)", README, re.MULTILINE)


@pytest.mark.slow
def test_each_snippet_runs_alone_and_prints_something(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert len(SNIPPETS) == README.count("code-block::") > 0
    for snippet in SNIPPETS:
        exec(textwrap.dedent(snippet), {})
        assert capsys.readouterr().out


def test_each_link_leads_to_a_file_of_the_repository():
    targets = re.findall(r"<([^<>:\s]+)>`_", README) + re.findall(r"image:: (\S+)", README)
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []
