import json
import os
import sys
from unittest import mock

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools import build_book
from tools.execute import ChapterError, execute


def run(source):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(cells=[new_code_cell(source)], metadata={"kernelspec": kernel})
    with mock.patch.dict(os.environ):
        return execute(notebook, "trial").cells[0].outputs


def test_a_chapter_runs_on_our_python_whatever_kernels_the_user_has(tmp_path, monkeypatch):
    theirs = tmp_path / "kernels" / "python3"
    theirs.mkdir(parents=True)
    (theirs / "kernel.json").write_text(json.dumps({"argv": ["false"], "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    outputs = run("import os, sys; print(sys.prefix, os.listdir())")
    assert "".join(output.text for output in outputs) == f"{sys.prefix} []\n"


def test_a_failed_assertion_names_the_chapter_and_the_cell():
    with pytest.raises(ChapterError, match=r"trial failed in this cell:\s+assert 1 > 2"):
        run("assert 1 > 2")


def test_a_warning_fails_the_chapter():
    with pytest.raises(ChapterError, match="UserWarning: careful"):
        run("import warnings; warnings.warn('careful')")


def test_a_misspelt_chapter_is_refused_before_the_last_build_is_removed(tmp_path, capsys):
    (html := tmp_path / "_build" / "html").mkdir(parents=True)
    with pytest.raises(SystemExit):
        build_book.main(["--only", "theorem7", "--out", str(tmp_path)])
    assert "no page called theorem7" in capsys.readouterr().err
    assert html.exists()
