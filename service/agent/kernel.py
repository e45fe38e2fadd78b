"""Read and change the kernel of the network namespace that this process is in. No shell is involved."""

import json
import re
import subprocess
from collections.abc import Collection, Sequence
from itertools import groupby

from api_schemas.devices import LinuxCommand
from service.formats.linux.installed import HANDLE, OWNER, TABLE, Installed

_TIMEOUT_S = 60


class KernelError(Exception):
    """A tool is missing, or has refused."""


class Kernel:
    def read(self, interfaces: Collection[str]) -> tuple[Installed, set[str]]:
        """What is ours, and which of these interfaces exist."""
        installed, existing = Installed(), set(interfaces)
        existing &= {link["ifname"] for link in json.loads(self.call(["ip", "-j", "link", "show"]))}
        for name in sorted(existing):
            if f"qdisc htb {HANDLE}: root" in self.call(["tc", "qdisc", "show", "dev", name, "root"]):
                listing = self.call(["tc", "class", "show", "dev", name])
                numbers = re.findall(rf"^class htb {HANDLE}:(\w+)", listing, re.MULTILINE)
                installed.classes[name] = {int(number, 16) for number in numbers}
        if table := self._table():
            installed.read_table(table)
        for rule in json.loads(self.call(["ip", "-N", "-j", "-4", "rule", "show"])):
            if rule.get("protocol") == str(OWNER) and "fwmark" in rule:
                installed.marks.add(int(rule["fwmark"], 0))
        routes = self.call(["ip", "-N", "-j", "-4", "route", "show", "table", "all", "proto", str(OWNER)])
        installed.routes = {int(x["table"]): x["dev"] for x in json.loads(routes) if "table" in x}
        return installed, existing

    def _table(self, tries: int = 3) -> str | None:
        """The listing of ours, if it exists. A running agent may remove it between the two calls."""
        if f"table ip {TABLE}" not in self.call(["nft", "list", "tables"]).splitlines():
            return None
        try:
            return self.call(["nft", "-nn", "list", "table", "ip", TABLE])
        except KernelError:
            if tries == 1:
                raise
            return self._table(tries - 1)

    def apply(self, commands: Sequence[LinuxCommand]) -> list[str]:
        """The failures. One broken interface must not hold up the others, so only nftables' is the end."""
        failures = []
        for tool, group in groupby(commands, lambda command: command.argv[0]):
            try:
                if tool == "nft":
                    for command in group:
                        self.call(command.argv, command.stdin)
                else:
                    lines = "".join(" ".join(command.argv[1:]) + "\n" for command in group)
                    self.call([tool, "-force", "-batch", "-"], lines)
            except KernelError as error:
                failures.append(str(error))
                if tool == "nft":
                    break  # the old rules still use what would go next
        return failures

    def call(self, argv: Sequence[str], stdin: str | None = None) -> str:
        try:
            done = subprocess.run(argv, input=stdin or "", capture_output=True, text=True, timeout=_TIMEOUT_S)
        except FileNotFoundError:
            raise KernelError(f"{argv[0]} is not on the PATH; install iproute2 and nftables") from None
        except subprocess.TimeoutExpired:
            raise KernelError(f"{' '.join(argv)} did not finish") from None
        if done.returncode:
            raise KernelError(f"{' '.join(argv)}: {' '.join(done.stderr.split())[:1000]}")
        return done.stdout
