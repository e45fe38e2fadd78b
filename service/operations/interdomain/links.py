"""The links between domains. A link may name a domain or a node that is not announced yet."""

from service.model import ranges
from service.model.errors import NotFound
from service.operations.paging import Page, Window
from service.store import interdomain as store
from service.store.db.database import Database
from service.store.interdomain import DomainLink


def list_links(database: Database, window: Window) -> Page[DomainLink]:
    with database.read() as reader:
        return window.of_fetched(store.list_links(reader, window.after, window.lookahead))


def get_link(database: Database, link_id: str) -> DomainLink:
    with database.read() as reader:
        link = store.find_link(reader, link_id)
    if link is None:
        raise _unknown(link_id)
    return link


def put_link(database: Database, link: DomainLink) -> bool:
    """Create or replace it. Returns whether it is new."""
    ranges.at_least("delay_ms", link.delay)
    ranges.whole("capacity_bps", link.capacity, 1)
    with database.write() as writer:
        created = store.find_link(writer, link.id) is None
        store.save_link(writer, link)
        writer.commit()
    return created


def delete_link(database: Database, link_id: str) -> None:
    with database.write() as writer:
        if not store.delete_link(writer, link_id):
            raise _unknown(link_id)
        writer.commit()


def _unknown(link_id: str) -> NotFound:
    return NotFound("link_not_found", f"there is no link {link_id!r} between domains")
