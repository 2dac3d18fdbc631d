import warnings
from subprocess import CompletedProcess

import pytest

from voxmech._cli import main


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    """Runs `voxmech` in this process, and asserts its exit status."""

    def call(*arguments, status=0):
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            found = main([str(argument) for argument in arguments])
        done = CompletedProcess(arguments, found, *capsys.readouterr())
        assert found == status, done.stderr
        return done

    return call
