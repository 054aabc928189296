import itertools
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent

# Whatever a test does with S3, it must never look for credentials or regions on the network.
os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="test",
    AWS_SECRET_ACCESS_KEY="test",
    AWS_REGION="us-east-1",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    AWS_ENDPOINT_URL_S3="http://127.0.0.1:9",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
)


class Shell:
    """Runs the real commands, in a folder of its own."""

    root = ROOT

    def __init__(self, folder):
        self.folder = folder
        self.env = os.environ | {"PYTHONPATH": str(ROOT)}
        self.started = []

    def start(self, *arguments, module="pipeline", **options):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.started.append(
            subprocess.Popen(command, cwd=self.folder, env=self.env, **pipes | options)
        )
        return self.started[-1]

    @staticmethod
    def finish(process, status=0):
        out, err = process.communicate(timeout=240)
        assert process.returncode == status, err
        return out + err

    def run(self, *arguments, status=0, **options):
        return self.finish(self.start(*arguments, **options), status)

    def rows(self, output):
        """As pandas alone reads them, without what may differ between two right answers."""
        runs = pd.read_parquet(self.folder / output / "runs").drop(columns=["seconds", "node"])
        runs["x"] = runs["x"].map(tuple)
        return runs.sort_values("run_id", ignore_index=True)

    @staticmethod
    def wait_for(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.05)
        return found

    def close(self):
        for process in self.started:
            process.kill()
            process.communicate()


@pytest.fixture
def shell(tmp_path):
    made = Shell(tmp_path)
    yield made
    made.close()


@pytest.fixture(scope="module")
def module_shell(tmp_path_factory):
    made = Shell(tmp_path_factory.mktemp("shell"))
    yield made
    made.close()


@pytest.fixture
def build(tmp_path, monkeypatch):
    """The labelled grid of a command line, with no Ray."""
    from pipeline.grid import expansion, importing, labels, problem_labels
    from pipeline.grid.stored import Inventory
    from pipeline.settings import arguments, config

    monkeypatch.chdir(tmp_path)

    def make(*argv):
        [job] = arguments.jobs(arguments.flags(list(argv)))
        [settings] = config.load(job)
        with importing.afresh(0):
            made = expansion.build(settings)
        labels.assign(made, Inventory())
        problem_labels.assign(made, Inventory())
        return made

    return make


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """The command in this process, without Ray. Returns its exit status."""
    from pipeline.command import main

    monkeypatch.chdir(tmp_path)
    return lambda *argv: main(["report=false", "workers=0", *map(str, argv)])


class Killed(BaseException):
    pass


@pytest.fixture
def kills(monkeypatch):
    """Runs a sweep into `out` again and again from the same start, each time killed one write of a
    Parquet file later. It yields after each kill, and ends once the sweep gets through.
    """
    from pipeline.storage.files import Folder

    write, left = Folder.write, [0]

    def dying(self, name, content):
        left[0] -= name.endswith(".parquet")
        if left[0] < 0:
            raise Killed
        write(self, name, content)

    def each(run):
        shutil.copytree("out", "before")
        for allowed in itertools.count():
            shutil.rmtree("out")
            shutil.copytree("before", "out")
            left[0] = allowed
            try:
                with monkeypatch.context() as patch:
                    patch.setattr(Folder, "write", dying)
                    run()
                return
            except Killed:
                yield allowed

    return each
