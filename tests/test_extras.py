"""A missing extra is named before any work, with a command that pip can follow."""

import sys

import pytest


@pytest.mark.parametrize(
    ("module", "arguments", "packages"),
    [
        ("openpyxl", "rank absent.csv -o scores.xlsx", ["openpyxl", "python-calamine"]),
        ("openpyxl", "convert absent.csv links.xlsx", ["openpyxl"]),
        ("matplotlib", "compare absent.csv --plot error.png", ["matplotlib"]),
        ("jinja2", "report absent.csv -o report.html", ["jinja2", "httpx", "selectolax"]),
    ],
)
def test_the_command_names_packages(command, tmp_path, monkeypatch, module, arguments, packages):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    status, _, err = command(*arguments.split())
    advice = err.partition("pip install ")[2]
    assert status == 2
    assert all(f'"{package}>=' in advice for package in packages), err
    assert "perron" not in advice
