"""The simulated people counter against frames of real gates."""

import pytest

from adapters.simulators.declaration import Setup
from adapters.simulators.feig import frames, models
from adapters.simulators.feig.frames import Reply, Request, RequestParser
from adapters.simulators.feig.generic import GenericReader
from tests.support.samples import samples

GET = "00 0D 02 02 0008 01 77 00 EE02"


def real(sender):
    found = samples("feig-gate-frames") + samples("feig-frames")
    return [each["bytes"] for each in found if (each["from"], each["command"]) == (sender, "0x9F")]


def answer(reader, frame):
    (request,) = RequestParser(standard_frames=True).feed(frame, 0)
    return frames.encode(0, request.command, reader.handle(request), advanced=request.advanced)


def ask(reader, text):
    return reader.handle(Request(255, 0x9F, bytes.fromhex(text)))


def test_real_requests_get_the_real_replies_in_both_frame_forms():
    get_advanced, get_standard, set_zero = real("host")
    reader = GenericReader()
    counter = reader.fit_people_counter((443_631, 447_560, 0, 0))
    replies = [answer(reader, get_advanced)]
    for people_in, people_out in ((41, 24), (77, 90)):
        assert reader.pass_aisle(1, people_in=people_in, people_out=people_out)
        replies.append(answer(reader, get_standard))
    replies.append(answer(reader, set_zero))
    assert sorted(replies) == sorted(real("reader"))
    assert counter.totals == [0, 0, 0, 0]


@pytest.mark.parametrize("model", [models.LR1002, models.GENERIC])
@pytest.mark.parametrize("fresh", [False, True])
def test_only_a_gate_that_is_fitted_with_one_counts(model, fresh):
    plain = model.build(Setup("buffered", factory_fresh=fresh))
    assert not plain.pass_aisle(people_in=1)
    assert ask(plain, GET) == Reply(0x80)
    gate = model.build(Setup("buffered", factory_fresh=fresh, people_counter=True))
    gate.pass_aisle(2, people_in=3, people_out=2**32 + 1)
    assert ask(gate, GET).data[6:-2].hex() == "00000000000000000000000300000001"
    with pytest.raises(ValueError, match="aisle 3"):
        gate.pass_aisle(3, people_in=1)


def test_a_counter_that_the_request_does_not_reach_gives_0x20():
    reader = GenericReader()
    counter = reader.fit_people_counter()
    assert ask(reader, GET.replace("0D", "0E")) == Reply(0x20)
    assert ask(reader, GET.replace("EE02", "EE03")) == Reply(0x20)
    counter.connected = False
    assert ask(reader, GET) == Reply(0x20)
    assert not counter.counts
