"""`pathbound serve`."""

from contextlib import suppress
from typing import Any

import typer
from typer.core import TyperCommand

from service.cli.common.failures import reported

app = typer.Typer()


def run_server(**settings: Any) -> None:
    """Serve until interrupted. A setting that is None comes from the environment, or keeps its default."""
    with suppress(KeyboardInterrupt), reported():
        from service.api.settings import Settings

        checked = Settings(**{name: value for name, value in settings.items() if value is not None})

        from service.api import server

        server.serve(checked)


class _WithEverySetting(TyperCommand):
    """Stands in the list of commands for the real one, whose flags take the server's imports to find."""

    def make_context(self, *args: Any, **kwargs: Any) -> Any:
        from service.api.settings import Settings
        from service.cli.admin.setting_flags import signature

        def run(**settings: Any) -> None:
            run_server(**settings)

        flags = signature(Settings)
        run.__signature__ = flags  # type: ignore[attr-defined]
        run.__annotations__ = {name: each.annotation for name, each in flags.parameters.items()}
        real = typer.Typer(add_completion=False, rich_markup_mode=None)  # a table would cut long flags short
        real.command(self.name, help=self.help)(run)
        return typer.main.get_command(real).make_context(*args, **kwargs)


@app.command(cls=_WithEverySetting)
def serve() -> None:
    """Run the service, after bringing its database up to date.

    Each flag is also an environment variable: --database-url is PATHBOUND_DATABASE_URL. The flag wins.
    """
