from playwright.sync_api import expect

from tests.support.commands import cli
from tests.support.server import live_server


def test_a_first_visit_to_a_server_with_tokens(page, tmp_path):
    database = f"sqlite:///{tmp_path}/tokens.db"

    def token(*arguments):
        result = cli("token", *arguments, "--database-url", database)
        assert result.exit_code == 0, result.output
        return result.stdout.strip()

    def sign_in(secret):
        page.get_by_label("Token").fill(secret)
        page.get_by_role("button", name="Sign in").click()

    secrets = {role: token("create", role, "--role", role) for role in ("peer", "reader", "admin")}
    with live_server(database) as url:
        page.route("**/v1/me", lambda route: route.abort(), times=1)
        page.goto(url)
        expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
        page.get_by_role("button", name="Try again").click()
        for secret, why in (("wrong", "is unknown"), ("żółć", "not a token"), (secrets["peer"], "a peer's")):
            sign_in(secret)
            expect(page.get_by_text(why)).to_be_visible()

        sign_in(secrets["admin"])
        expect(page.get_by_role("heading", name="Welcome to Pathbound")).to_be_visible()
        page.get_by_role("button", name="Fill in an example").click()
        page.get_by_role("button", name="Import", exact=True).click()
        expect(page.get_by_text("Live", exact=True)).to_be_visible()
        expect(page.get_by_role("list", name="Warnings")).to_contain_text("default capacity")
        page.get_by_role("button", name="Sign out").click()

        sign_in(secrets["reader"])
        expect(page.get_by_role("button", name="Import", exact=True)).to_be_disabled()
        page.get_by_role("link", name="Links").click()
        page.get_by_role("button", name="NYCMng → WASHng").click()
        expect(page.get_by_role("button", name="Fail…")).to_be_disabled()
        expect(page.get_by_text("needs a controller's")).to_be_visible()
        token("revoke", "reader")
        expect(page.get_by_text("has been revoked")).to_be_visible()
