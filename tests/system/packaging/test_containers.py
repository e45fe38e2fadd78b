"""What can be known of the container files without an engine."""

import re
import tomllib

import yaml

from service.api.settings import Settings
from tests.support.server import ROOT

DOCKERFILE = (ROOT / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_build_gets_all_that_the_wheel_needs_and_no_more():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", "constraints.txt", project["project"]["readme"]}
    needed |= {*wheel["packages"], *wheel["force-include"]}
    copied = {
        name for line in re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.M) for name in line.split()
    }
    assert copied == needed == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    assert re.findall(r"'\.\[(\w+)]'", DOCKERFILE)[0] in project["project"]["optional-dependencies"]
    assert int(re.findall(r"^USER (.*)", DOCKERFILE, re.M)[-1]) > 0


def test_the_variables_are_settings_and_the_manual_names_real_ones():
    manual = (ROOT / "docs" / "deployment.md").read_text()
    named = re.findall(
        r"PATHBOUND_([A-Z_]+)", " ".join([DOCKERFILE, manual, *SERVICES["pathbound"]["environment"]])
    )
    assert {name.lower() for name in named} - set(Settings.model_fields) <= {"publish", "token"}


def test_compose_has_no_default_password_and_publishes_on_loopback_only():
    variables = [pair for each in SERVICES.values() for pair in each.get("environment", {}).items()]
    passwords = [value for name, value in variables if "PASSWORD" in name]
    assert len(passwords) == 2 and all(each.startswith("${POSTGRES_PASSWORD:?") for each in passwords)
    (port,) = [port for each in SERVICES.values() for port in each.get("ports", [])]
    assert re.sub(r"\$\{\w+:-(.*?)}", r"\1", port) == "127.0.0.1:8000:8000"
    assert [name for name, each in SERVICES.items() if "healthcheck" not in each] == ["pathbound"]
    assert "HEALTHCHECK" in DOCKERFILE
