"""`growthkit app` and `growthkit lab` as real processes, on this computer's loopback address."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request

import pytest
from serving import serving

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these use POSIX signals")
NO_TOKEN = {"Voila": {"token": ""}, "IdentityProvider": {"token": ""}}
LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def test_the_app_reads_no_voila_file_and_keeps_its_token(tmp_path):
    (settings := tmp_path / "settings").mkdir()
    for folder in (tmp_path, settings):
        (folder / "voila.json").write_text(json.dumps(NO_TOKEN))
        (folder / "voila.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    with serving(tmp_path, "app", JUPYTER_CONFIG_DIR=str(settings)) as (host, _, _):
        with pytest.raises(urllib.error.HTTPError) as refusal:
            LOCAL.open(f"{host}/api/kernels/0-0-0-0-0")
        refusal.value.close()
        assert refusal.value.code == 403
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("option", ["--Voila.token=", "--IdentityProvider.token="])
def test_the_app_will_not_start_without_a_token(option, tmp_path):
    command = [sys.executable, "-m", "growthkit", "app", "--no-browser", option]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 1
    assert "will not start without a token" in ended.stderr


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_ending_the_command_ends_jupyterlab(name, tmp_path):
    options = "--allow-root", "--ip=127.0.0.1"
    lab = serving(tmp_path, "lab", *options, JUPYTER_RUNTIME_DIR=str(tmp_path))
    with lab as (host, _, command):
        address = "127.0.0.1", int(host.rpartition(":")[2])
        time.sleep(1)  # the address is printed a moment before the server is ready for signals
        command.send_signal(getattr(signal, name))
        command.wait(60)
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(address, timeout=5)
