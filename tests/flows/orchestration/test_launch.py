"""The temporary server starts before Prefect is imported only if Prefect would name no other."""

import pytest

URL = "http://127.0.0.1:1/api"
ASK = """
from flows.orchestration.launch import is_surely_needed
guess = is_surely_needed()
from prefect.settings import PREFECT_API_URL
print(guess, PREFECT_API_URL.value())
"""


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("pyproject.toml", '[project]\nname = "rapid"'),
        ("pyproject.toml", f'[tool.prefect]\napi.url = "{URL}"'),
        ("prefect.toml", f'[api]\nurl = "{URL}"'),
        (".env", f"PREFECT_API_URL={URL}"),
        ("home/profiles.toml", f'active = "a"\n[profiles.a]\nPREFECT_API_URL = "{URL}"'),
    ],
)
def test_the_guess_agrees_with_prefect(launch, tmp_path, file, text):
    (tmp_path / "home").mkdir()
    (tmp_path / file).write_text(text)
    run = launch("python", "-c", ASK, env={"PREFECT_HOME": str(tmp_path / "home")})
    assert run.finish(0).splitlines()[-1] == (f"False {URL}" if URL in text else "True None")
