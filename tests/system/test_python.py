"""The wheel as a user gets it: in an environment of its own, with no Rust and no checkout in reach."""

import json
import os
import signal
import subprocess
import sys
import textwrap

import pytest
from conftest import ENDLESS_RULES, NO_METADATA, SAMPLE_RINGS, stages, wait_until


@pytest.fixture
def start(installed, tmp_path):
    """Starts Python on a script, in a folder that holds the starter job."""
    env = NO_METADATA | {"PATH": ""}
    subprocess.run([installed / "huedense", "init", tmp_path], env=env, check=True, capture_output=True)

    def start(script):
        source = "import huedense\n" + textwrap.dedent(script)
        return subprocess.Popen([installed / "python", "-c", source], cwd=tmp_path, env=env, stdout=subprocess.PIPE)

    return start


def printed(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return json.loads(output)


def test_the_command_and_python_give_the_same_run(installed, start, tmp_path):
    summaries = []
    for command in ([installed / "huedense"], [installed / "python", "-m", "huedense"]):
        done = subprocess.run([*command, "run", "job.toml"], cwd=tmp_path, env={}, check=True, capture_output=True)
        summaries.append(json.loads(done.stdout))
    script = """
        import json, sys
        summary = huedense.run("job.toml", memory_limit="4GB")
        assert summary.json["execution"]["memory_limit"] == 4e9 and "airflow" not in sys.modules
        assert summary.groups[0].colors[0].edges == summary.json["groups"][0]["colors"][0]["edges"]
        print(json.dumps([summary.run_id, summary.input.rows, [[g.nodes, g.density] for g in summary.groups]]))
    """
    found = printed(start(script))
    for summary in summaries:
        groups = [[group["nodes"], group["density"]] for group in summary["groups"]]
        assert found == [summary["run_id"], summary["input"]["rows"], groups]
    assert [nodes for nodes, _ in found[2]] == SAMPLE_RINGS


def test_an_install_into_a_folder_finds_its_program(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--target", tmp_path]
    subprocess.run([*pip, os.environ["HUEDENSE_WHEEL"]], check=True)
    script = "import huedense; print(huedense.binary())"
    done = subprocess.run([sys.executable, "-c", script], env={"PYTHONPATH": tmp_path}, capture_output=True, text=True)
    assert done.stdout.strip() == str(tmp_path / "bin/huedense")


def test_settings_of_any_type_arrive_as_they_are(start):
    script = """
        import datetime, json, pathlib
        odd = "--x=1 $(true) 'å' \\"${y}"
        pathlib.Path("job.toml").rename("-job.toml")
        summary = huedense.run(
            pathlib.Path("-job.toml"), vars={"day": datetime.date(2026, 3, 5), "odd": odd}, label="${day} ${odd}",
            at_least={"high_value": 11}, connected=False, groups=1, seeds=None, quiet=True, memory_limit=10**9,
            time_limit=datetime.timedelta(minutes=1), output=pathlib.Path("my nodes.parquet"),
        )
        assert summary.label == f"2026-03-05 {odd}" and pathlib.Path("my nodes.parquet").exists()
        assert huedense.check("-job.toml")["status"] == "ok"
        for wrong in ({"vars": {"day": None}}, {"vars": {"a=b": 1}}, {"input": []}):
            try:
                huedense.run("-job.toml", **wrong)
            except (TypeError, ValueError) as error:
                assert next(iter(wrong)) in str(error)
            else:
                raise AssertionError(wrong)
        [group] = summary.groups
        print(json.dumps({color.color: color.at_least for color in group.colors}))
    """
    assert printed(start(script))["high_value"] == 11


def test_each_exit_code_has_its_exception(start):
    script = """
        import json, pickle
        found = []
        for settings in (
            {"output": "/proc/nodes.parquet"}, {"no_such_key": 1},
            {"at_least": {"high_value": 10**6}}, {"input": "never/"}
        ):
            try:
                huedense.run("job.toml", **settings)
            except huedense.HuedenseError as error:
                error = pickle.loads(pickle.dumps(error))
                found.append([type(error).__name__, error.exit_code, error.status, str(error)])
        print(json.dumps(found))
    """
    expected = [
        ("FailedError", 1, "failed", "/proc/nodes.parquet"),
        ("InvalidError", 2, "invalid", "--no-such-key"),
        ("InfeasibleError", 3, "infeasible", "high_value"),
        ("NoInputError", 4, "no_input", "never"),
    ]
    for (*found, message), (*wanted, word) in zip(printed(start(script)), expected, strict=True):
        assert found == wanted and word in message


@pytest.fixture
def endless(start, tmp_path):
    """Python, and the stage that it waits for."""
    (tmp_path / "endless.sql").write_text(ENDLESS_RULES)
    python = start(f"""
        import json, logging
        class Echo(logging.Handler):
            def emit(self, record):
                print(record.getMessage(), flush=True)
        logging.basicConfig(level=logging.INFO, handlers=[Echo()])
        try:
            huedense.run(input="{tmp_path}/sample.parquet", rules="endless.sql", output="never.parquet")
        except huedense.StoppedError as error:
            print(error.exit_code)
    """)
    assert any(line.endswith(b"reading\n") for line in python.stdout)
    [stage] = stages(tmp_path)
    yield python, stage
    python.kill()
    python.communicate()
    for stage in stages(tmp_path):
        stage.kill()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_stage_that_is_killed_raises(endless, number):
    python, stage = endless
    stage.send_signal(number)
    assert int(python.stdout.readlines()[-1]) == 128 + number


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_stage_ends_with_its_caller(endless, number, tmp_path):
    python, _ = endless
    python.send_signal(number)
    wait_until(lambda: not stages(tmp_path), "the stage to end", 20)
    assert not (tmp_path / "never.parquet").exists()
