"""Runs real VS Code (code-server) on a fresh profile that has the built extension installed."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil

REPOSITORY = Path(__file__).resolve().parents[2]
TOOLS = REPOSITORY / ".tools"
VSIX = REPOSITORY / "vscode-extension" / "maycall.vsix"
NODE = TOOLS / "code-server" / "node"
ENTRY = TOOLS / "code-server/node_modules/code-server/out/node/entry.js"

QUIET_SETTINGS = {
    "chat.disableAIFeatures": True,
    "editor.minimap.enabled": False,
    "extensions.ignoreRecommendations": True,
    "files.autoSave": "off",
    "files.hotExit": "off",
    "git.enabled": False,
    "remote.autoForwardPorts": False,
    "security.workspace.trust.startupPrompt": "never",
    "workbench.secondarySideBar.defaultVisibility": "hidden",
    "workbench.startupEditor": "none",
    "workbench.tips.enabled": False,
}


def path_without_maycall():
    folders = os.environ["PATH"].split(os.pathsep)
    return [folder for folder in folders if not shutil.which("maycall", path=folder)]


class CodeServer:
    """Workspace Trust is left on, so every folder opens in Restricted Mode."""

    def __init__(self, profile, settings, environment):
        self.profile = profile
        self.data = profile / "data"
        self.extensions = profile / "extensions"
        self.storage = self.data / "User/globalStorage/maycall.maycall"
        self.environment = {
            **os.environ,
            "PATH": os.pathsep.join(path_without_maycall()),
            "EXTENSIONS_GALLERY": "{}",
            "MAYCALL_PURE": "1",
            "VSCODE_CLI": "1",  # keeps this environment, instead of asking a login shell for one
            "XDG_CACHE_HOME": str(profile / "cache"),
            "XDG_DATA_HOME": str(profile / "share"),
            **environment,
        }
        self.command = [NODE, ENTRY, "--config", profile / "config.yaml"]
        self.command += ["--user-data-dir", self.data, "--extensions-dir", self.extensions]
        self._write(self.data / "User/settings.json", QUIET_SETTINGS)
        self.configure(settings)
        self.install(VSIX)

    def configure(self, settings):
        """Replaces the user's settings for this machine."""
        self._write(self.data / "Machine/settings.json", settings)

    def install(self, vsix):
        command = [*self.command, "--install-extension", vsix]
        subprocess.run(command, env=self.environment, check=True, capture_output=True)

    def language_servers(self):
        """The command line of each running maycall server, by process id."""
        children = psutil.Process(self.process.pid).children(recursive=True)
        commands = {}
        for child in children:
            with contextlib.suppress(psutil.Error):
                if child.cmdline()[-1:] == ["serve"] and child.ppid() not in commands:
                    commands[child.pid] = child.cmdline()
        return commands

    def environments(self):
        return sorted(self.storage.glob("environments/*"))

    def __enter__(self):
        output = self.profile / "code-server.log"
        options = ["--bind-addr", "127.0.0.1:0", "--auth", "none", "--disable-proxy"]
        options += ["--disable-telemetry", "--disable-update-check"]
        with output.open("w") as stream:
            self.process = subprocess.Popen(
                [*self.command, *options],
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        deadline = time.monotonic() + 60
        while not (address := re.search(r"http://127\.0\.0\.1:\d+", output.read_text())):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.__exit__()
                raise RuntimeError(f"code-server did not start:\n{output.read_text()}")
            time.sleep(0.1)
        self.url = address[0]
        return self

    def __exit__(self, *exception):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    @staticmethod
    def _write(path, settings):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(settings))
