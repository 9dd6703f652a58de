"""The codec, against bytes written out from the specifications. Brokers test the rest."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from broker.mqtt import packets
from broker.mqtt.packets import V5, V311, Answer, Connack, Decoder, MalformedPacket, Publish

CASES = [
    (V311, "20 02 01 00", Connack(True, 0, {})),
    (V5, "20 02 00 01", Connack(False, packets.BAD_VERSION, {})),
    (
        V5,
        "20 16 00 00 13 21 0014 26 0001 6b 0001 76 1f 0001 21 11 00015180",
        Connack(False, 0, {0x21: 20, 0x11: 86400}),
    ),
    (V311, "30 04 0001 74 78", Publish("t", b"x", 0, 0)),
    (V311, "3b 05 0001 74 0102", Publish("t", b"", 258, 11)),
    (V5, "32 0a 0002 c3a9 0007 02 0101 78", Publish("é", b"x", 7, 2)),
    (V311, "40 02 ffff", Answer(packets.PUBACK, 65535, b"")),
    (V5, "40 04 0001 10 00", Answer(packets.PUBACK, 1, b"\x10")),
    (V311, "90 04 0001 01 80", Answer(packets.SUBACK, 1, b"\x01\x80")),
    (V5, "90 08 0001 04 1f 0001 21 87", Answer(packets.SUBACK, 1, b"\x87")),
    (V5, "d0 00", Answer(packets.PINGRESP, 0, b"")),
    (V5, "e0 02 8e 00", Answer(packets.DISCONNECT, 0, b"\x8e")),
]


@pytest.mark.parametrize(("version", "text", "packet"), CASES)
def test_a_packet_whole_byte_by_byte_and_with_more_behind_it(version, text, packet):
    data, decoder = bytes.fromhex(text), Decoder(version)
    assert decoder.feed(data) == [packet]
    assert [decoder.feed(bytes([byte])) for byte in data] == [[]] * (len(data) - 1) + [[packet]]
    assert decoder.feed(data + data + data[:1]) == [packet, packet]
    assert decoder.feed(data[1:]) == [packet]


@pytest.mark.parametrize(
    "text", ["30 ffffffff01", "40 01 00", "32 03 0005 74 d000 d000 d000 d000", "10 00", "20 01 00"]
)
def test_a_malformed_packet(text):
    with pytest.raises(MalformedPacket):
        Decoder(V311).feed(bytes.fromhex(text))


@given(st.sampled_from([V311, V5]), st.binary(max_size=40))
def test_any_bytes_are_packets_or_are_called_malformed(version, data):
    try:
        found = Decoder(version).feed(data)
    except MalformedPacket:
        return
    assert 2 * len(found) <= len(data)


@pytest.mark.parametrize("version", [V311, V5])
def test_publications_at_each_length_of_the_length(version):
    sizes = [size + step for size in (128, 16384, 2**21) for step in range(-9, 1)]
    data, decoder = b"".join(packets.publish(version, "t", b"x" * size, 9) for size in sizes), Decoder(version)
    found = [one for start in range(0, len(data), 70_001) for one in decoder.feed(data[start : start + 70_001])]
    assert found == [Publish("t", b"x" * size, 9, 2) for size in sizes]
