"""Create .venv, and install lvbook there with the book's and the tests' packages at their pinned versions.

Any Python can run this far enough to be told that it is the wrong one, so it keeps to old syntax.
"""

import os
import platform
import subprocess
import sys
import sysconfig

PYTHONS = [(3, 11), (3, 12), (3, 13), (3, 14)]
# What TensorFlow has wheels for, by Python's names for the system and the processor.
PLATFORMS = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64"), ("win32", "win-amd64")]
ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
VENV = os.path.join(ROOT, ".venv")
PYTHON = os.path.join(VENV, *(["Scripts", "python.exe"] if os.name == "nt" else ["bin", "python"]))


def refusal(version, system, processor, free_threaded=False):
    """The sentence that says why lvbook cannot be installed on such a Python, or None if it can."""
    if (system, processor) not in PLATFORMS:
        return (
            "TensorFlow has no build for this Python (%s, %s), so lvbook needs 64-bit Linux, Windows on x86-64, "
            "or a Mac with Apple silicon and an arm64 Python." % (system, processor)
        )
    if tuple(version[:2]) not in PYTHONS or free_threaded:
        found = "%d.%d" % tuple(version[:2]) + (" free-threaded" if free_threaded else "")
        again = "py -%d.%d tools/install.py" if system == "win32" else "python%d.%d tools/install.py"
        claim = "lvbook needs Python %d.%d to %d.%d" % (PYTHONS[0] + PYTHONS[-1])
        return "%s and this is %s, so install one of those and run, for example: %s" % (
            claim,
            found,
            again % PYTHONS[-1],
        )
    return None


def usable():
    """Whether .venv holds a supported Python that still starts, with pip."""
    command = [PYTHON, "-c", "import sys, pip; sys.exit(sys.version_info[:2] not in %r)" % PYTHONS]
    return os.path.exists(PYTHON) and subprocess.call(command, stderr=subprocess.STDOUT, stdout=subprocess.PIPE) == 0


def main():
    """Install into the .venv that is there, or into a new one made from this Python."""
    if not usable():
        # Windows reports the machine's processor even to a 32-bit or an emulated Python.
        processor = sysconfig.get_platform() if os.name == "nt" else platform.machine()
        system = "linux" if sys.platform.startswith("linux") else sys.platform
        reason = refusal(sys.version_info, system, processor, sysconfig.get_config_var("Py_GIL_DISABLED"))
        if reason:
            return reason
        if os.path.exists(VENV):
            return "The Python in %s is unsupported or broken, so delete that folder and run this again." % VENV
        if subprocess.call([sys.executable, "-m", "venv", VENV]):
            return "Python could not create %s: mend what it says above, delete that folder and run this again." % VENV
    print("Installing into .venv, which takes a few minutes the first time.")
    sys.stdout.flush()
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    status = subprocess.call(pip + ["-c", "constraints.txt", "-e", ".[book,test]"], cwd=ROOT)
    if status == 0:
        open(os.path.join(VENV, "installed"), "w").close()  # make compares its time with that of the pins
    return status


if __name__ == "__main__":
    sys.exit(main())
