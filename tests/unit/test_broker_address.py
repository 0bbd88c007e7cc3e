import pytest

from vitalicia.errors import InputError
from vitalicia.queue.broker.address import Address


def test_an_address_is_shown_without_its_login():
    address = Address.parse("rediss://ana:hid%2Fden@[::1]:7000/2")
    assert (address.username, address.password) == ("ana", "hid/den")
    assert str(address) == "rediss://[::1]:7000/2"
    assert "hid" not in repr(address)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "hidden",
        "amqp://:hidden@localhost",
        "redis://:hidden/word@localhost",
        "redis://:hidden#word@localhost",
        "redis://localhost:hidden",
        "redis://localhost/hidden",
        "redis://localhost?password=hidden",
        "redis://localhost?ssl_ca_certs=hidden",
        "rediss://:hidden@localhost?ssl_cert_reqs=none",
        "rediss://localhost?ssl_ca_certs=hidden",
    ],
)
def test_an_unusable_address_is_refused_without_being_repeated(text):
    with pytest.raises(InputError, match="broker") as refusal:
        Address.parse(text)
    assert "hidden" not in str(refusal.value)
