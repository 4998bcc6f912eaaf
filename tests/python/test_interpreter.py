"""Threads, signals, processes and notebooks."""

import importlib.metadata
import inspect
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import pytest
from conftest import COMMAND, GRID, GRID_FLAGS, assert_same_tables, command

import alphamax

# The paper's method never settles with so short a step.
ENDLESS = {"method": "paper", "step": 1e-12, "gap": 1e-15, "max_iterations": 10**15}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs signals and fork")


def run_script(text):
    start = f"import alphamax\nmodel = alphamax.Model({str(GRID[0])!r}, {str(GRID[1])!r})\n"
    script = start + inspect.cleandoc(text)
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=True
    ).stdout


@posix_only
def test_a_solve_lets_other_threads_run_and_stops_at_ctrl_c(tmp_path):
    # The timer is Python code, so it fires only if the solve has released the lock.
    printed = run_script(f"""
        import os, signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        model.solve(2, out={str(tmp_path)!r})
        try:
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
            model.solve(1.5, out={str(tmp_path)!r}, **{ENDLESS})
        except KeyboardInterrupt:
            print("stopped", round(model.solve(1.5).capacity))
    """)
    assert printed == "stopped 1672\n"
    assert (tmp_path / "summary.json").exists()
    assert not (tmp_path / "previous").exists()


@posix_only
def test_ctrl_c_stops_the_command_too(tmp_path):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in ENDLESS.items()]
    with subprocess.Popen([COMMAND, "solve", *GRID_FLAGS, "--alpha=1.5", "--out", tmp_path, *flags]) as process:
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(3)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 3


def test_a_time_limit_keeps_the_best_flows_so_far(grid, demo):
    with pytest.warns(alphamax.AlphamaxWarning, match="Stopped early"):
        assert grid.solve(1.5, time_limit=0.1, **ENDLESS).status == "not_converged"
    with pytest.raises(alphamax.CancelledError):
        alphamax.run(demo / "study.toml", time_limit=0)


def test_threads_can_share_a_model(grid):
    alphas = [1.1, 1.5, 2, 3] * 4
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda alpha: grid.solve(alpha, warm_start=False), alphas))
    for alpha, result in zip(alphas, results):
        assert_same_tables(result, alphamax.solve(*GRID, alpha))


@posix_only
def test_a_forked_process_is_refused_and_does_not_hang():
    printed = run_script("""
        import os
        if os.fork() == 0:
            try:
                model.solve(1.5)
            except RuntimeError as error:
                print(error, flush=True)
            os._exit(0)
        os.wait()
    """)
    assert "spawn" in printed


def test_a_result_can_be_pickled():
    result = alphamax.solve(*GRID, 5, demand_scale=0.1)
    again = pickle.loads(pickle.dumps(result))
    assert_same_tables(result, again)
    assert (again.capacity, again.warnings[0].code) == (result.capacity, "demand_limited")


def tags_and_text(page):
    tags, text = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.handle_data = text.append
    parser.feed(page)
    return tags, "".join(text)


def test_each_result_shows_a_table_and_a_chart(grid, trips, pairs):
    study = alphamax.run({"alphas": {"classes": [1.5]}}, network=GRID[0], demand=pairs)
    solves = [grid.solve(1.5), grid.assign(), grid.capacity("physical"), grid.sweep([1.2, 2])]
    for result in [*solves, alphamax.calibrate(trips), study]:
        tags, text = tags_and_text(result._repr_html_())
        assert {"svg", "table"} <= set(tags)
        assert str(result) in text


def test_the_users_text_stays_text_in_a_notebook(links, pairs):
    name = "<script>alert(1)</script>"
    tags, text = tags_and_text(alphamax.solve(links.assign(name=name), pairs, 2)._repr_html_())
    assert "script" not in tags
    assert name in text


def test_every_public_name_has_a_docstring():
    for item in (getattr(alphamax, name) for name in alphamax.__all__):
        members = [member for name, member in vars(item).items() if not name.startswith("_")]
        assert all(each.__doc__ for each in [item, *members]), item


def test_the_package_and_its_command_have_one_version():
    assert alphamax.__version__ == importlib.metadata.version("alphamax")
    assert command("--version").stdout == f"alphamax {alphamax.__version__}\n"
    assert run_script("import sys; print('pandas' in sys.modules)") == "False\n"
