import json

import pytest
from support.keys import undocumented

from bftsym.cli import main


def no_constants(name):
    raise AssertionError(f"{name} is not JSON")


@pytest.fixture
def run(capsys):
    def command(*words, status=0):
        assert main(["estimate", *map(str, words)]) == status
        return capsys.readouterr()

    return command


@pytest.fixture
def run_json(run):
    def command(*words):
        document = json.loads(run(*words, "--format", "json").out, parse_constant=no_constants)
        assert undocumented("estimate", document) == set(), "describe it in `json_object`, and run `make reference`"
        return document

    return command
