"""examples/paper, with few and short runs."""

import re
import subprocess
import sys


def test_the_script_makes_the_whole_section_and_it_compiles(shell, tool):
    tool("pdflatex")
    script = shell.root / "examples/paper/make_section.py"
    command = [sys.executable, script, "--workers", "0", "--runs", "3", "--budget", "300"]
    done = subprocess.run(
        command, cwd=shell.folder, env=shell.env, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, (done.stdout[-2000:], done.stderr[-2000:])
    log = (shell.folder / "paper.log").read_text(errors="replace")
    assert not re.findall(r"Overfull.*|Float too large.*|.*undefined.*|.*multiply.*", log)
    command = [tool("pdftotext"), "-raw", "paper.pdf", "-"]
    text = subprocess.check_output(command, cwd=shell.folder, encoding="utf-8")
    assert len(re.findall(r"^TABLE [IVX]+$", text, re.M)) == 9
    assert len(re.findall(r"^Fig\. \d\. [A-Z]", text, re.M)) == 4  # the ten curves take two
    assert all(word in text for word in ("CentreDE", "L-SHADE", "R+", "no archive", "feasible"))
    assert "/bin" not in text
